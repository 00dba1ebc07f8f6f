// Plays many seeds on all cores, goes on past failures, and counts them by kind:
//   SEEDS=2000 node test/everything/tally.mjs      SEED=17,40 prints those seeds' stories; JOBS=1 uses one core
// An argument names another folder of test/ whose game is to be played, such as `bank`.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** Node 20 runs no TypeScript. The bundle is put where it finds the packages. */
async function bundle() {
  const { build } = await import('vite');
  mkdirSync(pathOf('../../node_modules/.cache'), { recursive: true });
  const outDir = mkdtempSync(pathOf('../../node_modules/.cache/everything-'));
  process.on('exit', () => rmSync(outDir, { recursive: true }));
  const input = {
    game: pathOf(`../${process.argv[2] ?? 'everything'}/game.ts`),
    seeds: pathOf('../conformance/seeds.ts'),
  };
  const rolldownOptions = { input, output: { entryFileNames: '[name].mjs', chunkFileNames: '[name]-[hash].mjs' } };
  await build({ configFile: false, logLevel: 'error', build: { ssr: true, outDir, rolldownOptions } });
  return (name) => pathToFileURL(`${outDir}/${name}.mjs`).href;
}

function playOnWorker(game, seeds, outcomes) {
  const worker = new Worker(new URL(import.meta.url), { workerData: game });
  return new Promise((resolve, reject) => {
    const next = () => (seeds.length > 0 ? worker.postMessage(seeds.shift()) : resolve(worker.terminate()));
    worker.on('error', reject).on('message', (outcome) => {
      outcomes.push(outcome);
      if (outcome.failure)
        console.log(process.env.SEED ? `${outcome.failure.story}\n` : `seed ${outcome.seed}: ${outcome.failure.kind}`);
      next();
    });
    next();
  });
}

function printTally(outcomes) {
  const [counts, kinds] = [{}, {}];
  for (const { seed, counts: each, failure } of outcomes.sort((a, b) => a.seed - b.seed)) {
    for (const [what, count] of Object.entries(each)) counts[what] = (counts[what] ?? 0) + count;
    if (failure) kinds[failure.kind] = [...(kinds[failure.kind] ?? []), seed];
  }
  if (!process.env.SEED)
    for (const [what, count] of Object.entries(counts).sort()) console.log(String(count).padStart(9), what);
  const failed = Object.values(kinds).flat().length;
  const cpuSeconds = process.cpuUsage().user / 1e6;
  console.log(`\n${failed} of ${outcomes.length} seeds failed, in ${cpuSeconds.toFixed(0)} s of CPU`);
  for (const [kind, seeds] of Object.entries(kinds).sort(([, a], [, b]) => b.length - a.length))
    console.log(String(seeds.length).padStart(9), `${kind} (${seeds.slice(0, 8)})`);
  process.exitCode = failed > 0 ? 1 : 0;
}

if (isMainThread) {
  const urlOf = await bundle();
  const seeds = (await import(urlOf('seeds'))).seedsToRun(100);
  const jobs = Math.min(seeds.length, Number(process.env.JOBS ?? availableParallelism()));
  const outcomes = [];
  await Promise.all(Array.from({ length: jobs }, () => playOnWorker(urlOf('game'), seeds, outcomes)));
  printTally(outcomes);
} else {
  const { play } = await import(workerData);
  parentPort.on('message', async (seed) => parentPort.postMessage(await play(seed)));
}
