import { expect, test } from 'vitest';
import { run, scratchFile, start } from './earshot.js';

const options = { preload: new URL('./log-imports.mjs', import.meta.url).href };
const BENCH_OR_CHARTS = /\/dist\/bench\/|\/node_modules\/(@observablehq|d3|linkedom)/;
const STORES = /\/dist\/store\/|\/node_modules\/(pg|@photostructure)/;

const importsIn = (stderr) => [...stderr.matchAll(/imported (\S+)/g)].map(([, url]) => url);

function expectNoBench({ code, stderr }) {
  const urls = importsIn(stderr);
  expect(code).toBe(0);
  expect(urls).toContainEqual(expect.stringContaining('/dist/cli/program.js'));
  expect(urls.filter((url) => BENCH_OR_CHARTS.test(url) || STORES.test(url))).toEqual([]);
}

test.each([
  '--help',
  'replay --help',
  'map examples/authoritative/arena.map',
  'token ann --admin',
  'demo --bots 2 --seconds 0.1 --port 0 --admin-port 0',
])('earshot %s loads no benchmark, chart library or store', async (line) => {
  expectNoBench(await run(line.split(' '), { ...options, env: { EARSHOT_SECRET: 's'.repeat(32) } }));
});

test('earshot serve, pub and sub load no benchmark, chart library or store', async () => {
  const config = scratchFile('earshot.yaml', 'port: 0\nadminPort: 0\n');
  const serve = start(['serve', '--config', config, '--brokers', '2', '--json'], options);
  const { url } = await serve.json();
  const sub = start(['sub', 'news', '--url', url], options);
  await sub.prints(/Listening/);
  expectNoBench(await run(['pub', 'news', '--url', url], options));
  expectNoBench(await sub.stop());
  expectNoBench(await serve.stop());
});

test('earshot bench does load the benchmarks', async () => {
  const { stderr } = await run(['bench'], options);
  expect(importsIn(stderr)).toContainEqual(expect.stringMatching(BENCH_OR_CHARTS));
});
