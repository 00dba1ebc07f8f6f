import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { findCapacity } from '../../bench/peers/capacity.js';
import { findingsOf } from '../../bench/peers/report.js';
import { Results } from '../../bench/peers/results.js';
import { Round } from '../../bench/peers/round.js';
import { SUITES } from '../../bench/peers/suites.js';
import { run, scratchFolder } from '../cli/earshot.js';

const GOOD = { cpuPerMillion: 1, corrupt: 0, ghosts: 0, keptUp: true, clientsKeptUp: true };
const QUICK = ['--players', '100', '--rounds', '1', '--seconds', '1', '--warmup', '0', '--json'];

test.skipIf(process.platform !== 'linux')(
  'it measures real processes, checks their clients, and draws them',
  async () => {
    const svg = join(scratchFolder({}), 'cpu.svg');
    const { code, json } = await run(['bench', 'peers', '--servers', 'earshot,bare', '--svg', svg, ...QUICK]);
    const { rows, targets } = json();
    expect([code, rows.map(({ name }) => name)]).toEqual([0, ['bare WebSocket', 'Earshot']]);
    // A busy machine may make the clients late, which is no fault.
    const [heat] = [...rows[1].heats, ...rows[1].discarded];
    expect(heat.corrupt).toBe(0);
    expect(heat.delivered).toBeGreaterThan(0);
    expect(heat.cpuPerMillion).toBeGreaterThan(0);
    expect(heat.bytesPerUpdate).toBeGreaterThan(2);
    expect(targets.find(({ what }) => what.includes('Colyseus')).verdict).toBe('not measured');
    expect(readFileSync(svg, 'utf8').includes('>Earshot</text>')).toBe(rows[1].heats.length > 0);
  },
);

test.skipIf(process.platform !== 'linux')('without npm, it says how to run without the peers', async () => {
  const env = { PATH: '', XDG_CACHE_HOME: scratchFolder({}) };
  const { code, json } = await run(['bench', 'peers', '--servers', 'nengi', ...QUICK], { env });
  expect([code, json().error]).toEqual([
    1,
    { code: 'not-installed', message: expect.stringContaining('--servers earshot,bare') },
  ]);
});

test('a heat with late clients is run again and not counted, and a round runs an entry once', async () => {
  const heats = [{ ...GOOD, cpuPerMillion: 9, clientsKeptUp: false }, GOOD];
  const [results, [entry]] = [new Results(), SUITES.walk(1000).entries];
  const round = new Round({ heat: async () => heats.shift() }, results, ['bare']);
  expect([await round.heat(entry), await round.heat({ ...entry })]).toEqual([GOOD, GOOD]);
  expect(findingsOf(results, []).rows).toMatchObject([{ cpuPerMillion: 1, discarded: [{ cpuPerMillion: 9 }] }]);
});

test.each([
  [[1.05, 9, 1], {}, 'met'],
  [[1.2, 1.2, 1], {}, 'missed'],
  [[1, 1, 1], { keptUp: false }, 'missed: did not keep up'],
  [[1, 1, 1], { ghosts: 1 }, 'missed: showed a wrong world'],
  [[], {}, 'not measured'],
])('costs of %j times, with %j, are "%s"', (costs, fault, verdict) => {
  const [results, { entries, targets }] = [new Results(), SUITES.resting(1000)];
  results.of(entries[0]).heats.push(GOOD);
  results.of(entries[1]).heats.push(...costs.map((cpuPerMillion) => ({ ...GOOD, ...fault, cpuPerMillion })));
  expect(findingsOf(results, targets(results)).targets).toMatchObject([{ verdict }]);
});

test.each([
  [2600, 9000, { players: 2500, isLowerBound: false }],
  [600, 9000, { players: 500, isLowerBound: false }],
  [100, 9000, { players: 0, isLowerBound: false }],
  [4000, 3100, { players: 3000, isLowerBound: true }],
  [9000, 9000, { players: 5000, isLowerBound: true }],
])('a server that manages %i players, with clients that manage %i', async (server, clients, expected) => {
  const heat = async (players) => ({
    keptUp: players <= server,
    clientsKeptUp: players <= clients,
    cores: players / server,
  });
  expect(await findCapacity(1000, heat)).toEqual(expected);
});
