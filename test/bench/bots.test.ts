import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { agesOf, PlaceLog } from '../../bench/bots/ages.js';
import { neededProcessCount } from '../../bench/bots/process-count.js';
import { botsFigures } from '../../bench/bots/report.js';
import { Durations } from '../../bench/loads/durations.js';
import { eventually, isAlive, run, scratchFile, scratchFolder, start } from '../cli/earshot.js';

const SHORT = ['--seconds', '1', '--warmup', '0', '--json'];
const inCheckout = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

test('the example walks in two processes, and none is left behind', async () => {
  const flags = ['--bots', '6', '--processes', '2', ...SHORT];
  const { code, json } = await run(['bench', 'bots', inCheckout('dist/examples/bots/walker.js'), ...flags]);
  const report = json();
  // Their world is smaller than a view.
  expect([code, report]).toMatchObject([0, { bots: 6, botProcesses: 2, meanInView: 6, dropped: 0, errors: [] }]);
  for (const name of ['updates', 'cpuPerMillion', 'bytesPerUpdate', 'bytesToBots', 'ageP50Ms', 'roundTripP50Ms']) {
    expect(report[name], name).toBeGreaterThan(0);
  }
  expect(report.processes.map(({ role, pid }) => [role, isAlive(pid)])).toEqual([
    ['broker', false],
    ['bots', false],
    ['bots', false],
  ]);
});

test("guests play on a game server, under the game's config but not at its address", async () => {
  const given = readFileSync(inCheckout('examples/authoritative/earshot.yaml'), 'utf8');
  const map = readFileSync(inCheckout('examples/authoritative/arena.map'));
  const folder = scratchFolder({ 'earshot.yaml': `${given}port: 1\n`, 'arena.map': map });
  const [player, server] = ['player', 'server'].map((name) => inCheckout(`dist/examples/bots/arena-${name}.js`));
  const [config, html] = ['earshot.yaml', 'page.html'].map((name) => join(folder, name));
  const flags = ['--server', server, '--config', config, '--bots', '4', '--html', html, ...SHORT, '--seconds', '2'];
  const { code, json, stderr } = await run(['bench', 'bots', player, ...flags], {
    env: { EARSHOT_SECRET: 's'.repeat(32) },
  });
  expect([code, json()]).toMatchObject([0, { servers: 1, serversKeptUp: expect.any(Boolean) }]);
  // The server makes the moves, and the bots see them.
  expect(json().ageP50Ms).toBeGreaterThan(0);
  expect(stderr).toContain("ignore the config's port");
  expect(readFileSync(html, 'utf8')).toContain('game server 1');
});

test.each([
  ['none.mjs', 'export const bot = () => {};', 2, /as its default export, got undefined/],
  ['typed.ts', 'export default (node: unknown) => {};', 2, /cannot run this TypeScript; compile it/],
  [
    'throws.mjs',
    '\nexport default () => { throw new Error("no gold"); };',
    1,
    /bot 0 threw: no gold \(at .*throws.mjs:2\)/,
  ],
  [
    'later.mjs',
    'export default async (node) => (await node.join()).every(1, () => nope);',
    1,
    /threw: nope is not defined/,
  ],
  ['exits.mjs', 'process.exit(3);', 1, /exits.mjs ended early \(exit code 3\)/],
  ['spins.mjs', 'export default () => { for (;;); };', 1, /default export has not returned in 1 s/],
])('%s is refused with its cause', async (name, source, exitCode, message) => {
  const flags = name === 'spins.mjs' ? ['--timeout', '1'] : [];
  // Later versions of Node run TypeScript unless they are told not to.
  const strips = process.allowedNodeEnvironmentFlags.has('--no-experimental-strip-types');
  const env = { NODE_OPTIONS: strips ? '--no-experimental-strip-types' : '' };
  const { code, json } = await run(['bench', 'bots', scratchFile(name, source), '--bots', '1', ...flags, '--json'], {
    env,
  });
  expect([code, json().error.message]).toEqual([exitCode, expect.stringMatching(message)]);
});

test('a script that is stuck in a loop ends when the command is killed', async () => {
  const source = 'import { writeSync } from "node:fs"; writeSync(1, "pid " + process.pid + "."); for (;;);';
  const bots = start(['bench', 'bots', scratchFile('stuck.mjs', source)]);
  const [, pid] = await bots.prints(/pid (\d+)\./);
  expect(bots.printed.stdout).toBe('');
  await bots.stop('SIGKILL');
  await eventually(() => expect(isAlive(Number(pid))).toBe(false));
});

test('a sighting is as old as the move that last brought the object to its place', () => {
  const [moves, later] = [new PlaceLog(), new PlaceLog()];
  moves.add('a', 1, 0, 0, 100);
  moves.add('a', 2, 0, 0, 200);
  // After a transfer. The second of these is too small to be sent.
  later.add('a', 1, 0, 0, 300);
  later.add('a', 1.001, 0, 0, 310);
  later.add('a', 3, 0, 0, 320);
  const ageOf = (x: number, atMs: number): number => {
    const sightings = new PlaceLog();
    sightings.add('a', x, 0, 0.005, atMs);
    return Math.round(agesOf([sightings.read()], [later.read(), moves.read()]).percentileMs(50));
  };
  expect([ageOf(1, 250), ageOf(1, 340), ageOf(2, 340), ageOf(3, 315)]).toEqual([150, 40, 140, Number.NaN]);
});

test.each([
  [[{ cores: 0.6, lateP99Ms: 5 }], 8, 1],
  [[{ cores: 0.9, lateP99Ms: 5 }], 8, 2],
  [[{ cores: 0.6, lateP99Ms: 90 }], 8, 2],
  [[{ cores: 0.1, lateP99Ms: 90 }], 8, 1],
  [
    [
      { cores: 0.1, lateP99Ms: 5 },
      { cores: 1, lateP99Ms: 5 },
    ],
    3,
    3,
  ],
])('processes with the loads %j, of at most %i, become %i', (loads, most, needed) => {
  expect(neededProcessCount(loads, most)).toBe(needed);
});

test.each([
  [{}, 0.5, true],
  [{}, 0.95, false],
  [{ roundTripsMs: [400] }, 0.5, false],
  [{ dropped: 1 }, 0.5, false],
  [{ congested: 1 }, 0.5, false],
  [{ roundTripsMs: [400], latenessMs: [400] }, 0.5, null],
])('with bots that report %j, a broker at %d of a core has kept up: %s', (fault, cores, brokersKeptUp) => {
  const reading = { role: 'bot', latenessMs: [1], roundTripsMs: [1], dropped: 0, congested: 0, errors: [], ...fault };
  const [before, after] = [0, 1].map((at) => ({ atMs: 1000 * at, brokers: [{ cpuSeconds: cores * at }] }));
  const measurements = { cluster: { brokers: [{}] }, before, after, readings: [reading], ages: new Durations() };
  expect(botsFigures(measurements).brokersKeptUp).toBe(brokersKeptUp);
});
