import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { peersCharts } from '../../bench/charts/peers.js';
import { findCapacity } from '../../bench/peers/capacity.js';
import { drawChart } from '../../bench/peers/chart.js';
import { describeDuration } from '../../bench/peers/duration.js';
import { headersOf, parseSockets, wireBytesPerByte } from '../../bench/peers/headers.js';
import { findingsOf } from '../../bench/peers/report.js';
import { Results } from '../../bench/peers/results.js';
import { Round } from '../../bench/peers/round.js';
import { narrowed, runRounds } from '../../bench/peers/run-rounds.js';
import { SERVERS } from '../../bench/peers/server-adapter.js';
import { SUITES } from '../../bench/peers/suites.js';
import { describeFindings } from '../../bench/peers/text.js';
import { findProgram } from '../../bench/processes/programs.js';
import { run, scratchFile, scratchFolder, start } from '../cli/earshot.js';
import { buildRelease, CHECKOUT, RELEASES, whyUnavailable } from '../release/releases.js';
import { hasSharedData, sharedData } from '../support/shared-data.js';

const GOOD = { cpuPerMillion: 1, corrupt: 0, ghosts: 0, keptUp: true, clientsKeptUp: true };
const QUICK = ['--players', '100', '--rounds', '1', '--seconds', '1', '--warmup', '0', '--json'];
const OPTIONS = { players: 1000, rounds: 3, seconds: 10, warmup: 3, servers: SERVERS, traces: [] };

/** Runs a suite against servers whose heats `figuresOf` makes up. */
async function findingsWith(name, figuresOf) {
  const [results, suite] = [new Results(), SUITES[name](OPTIONS)];
  const runner = {
    alone: async ({ walk }) => (walk.engine === 'cached' ? 1 : 4),
    heat: async (entry) => ({ ...GOOD, ...figuresOf(entry, results.of(entry).heats.length) }),
  };
  await runRounds(
    new Map([[name, suite]]),
    3,
    () => new Round(runner, results, () => {}),
    () => {},
  );
  return findingsOf(results, suite.targets(results));
}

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
    expect(heat.bytesPerUpdate).toBeGreaterThan(0.5);
    if (findProgram('ss')) expect(heat.wireBytesPerUpdate).toBeGreaterThan(heat.bytesPerUpdate + 0.5);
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

describe.skipIf(process.platform !== 'linux')('the command', () => {
  test('says how long it will take, and when stopped prints what it has', async () => {
    const folder = scratchFolder({});
    const [svg, html] = ['cpu.svg', 'page.html'].map((name) => join(folder, name));
    const flags = ['--servers', 'bare', '--players', '100', '--seconds', '60', '--svg', svg, '--html', html, '--json'];
    const peers = start(['bench', 'peers', ...flags]);
    await peers.prints(/This will take about 3 min/);
    const { code, json } = await peers.stop('SIGTERM');
    expect([code, json()]).toMatchObject([1, { partial: true, error: { code: 'interrupted' }, rows: [] }]);
    expect(readFileSync(svg, 'utf8')).toContain('PARTIAL');
    expect(readFileSync(html, 'utf8')).toContain('its results are partial');
  });

  test('plays a trace, and times decoding, in this build and in the release', async () => {
    const baseline = whyUnavailable(RELEASES[0]) ? CHECKOUT : await buildRelease(RELEASES[0]);
    // Two walk side by side, and the third stands far off.
    const rows = Array.from({ length: 10 }, (_, at) => `${at} a ${at / 10} 0\n${at} b ${at / 10} 1\n${at} c 50 50\n`);
    const trace = scratchFile('three.txt', `frame id x y\n${rows.join('')}`);
    const flags = ['--suites', 'decoding', '--trace', `${trace}@20`, '--baseline', baseline];
    const { code, json } = await run(['bench', 'peers', ...flags, ...QUICK]);
    const { traces, readings, targets } = json();
    const counts = { trace: 'three.txt', people: 3, tickMs: 50, updates: 20, delivered: 1, corrupt: 0 };
    expect([code, traces]).toMatchObject([0, [false, true].map((isBaseline) => ({ ...counts, isBaseline }))]);
    for (const { bytes, frames, wireBytesPerUpdate, welcomeBytesPerNode } of traces) {
      expect(wireBytesPerUpdate).toBeCloseTo((bytes + 74 * frames) / 20);
      expect(welcomeBytesPerNode).toBeGreaterThan(100);
    }
    expect(readings.map(({ median }) => median > 0)).toEqual([true, true]);
    expect(targets.map(({ value }) => value > 0)).toEqual([true, true]);
  });

  test.skipIf(!hasSharedData)('delivers every move of a real trace', async () => {
    const trace = `${sharedData('traces/lastrow_liverpool_chelsea.csv')}@20`;
    const { traces } = (await run(['bench', 'peers', '--trace', trace, '--json'])).json();
    expect(traces).toMatchObject([{ people: 21, updates: 20_216, delivered: 1, corrupt: 0 }]);
  });

  test('refuses a baseline that is no built package', async () => {
    const { code, stderr } = await run(['bench', 'peers', '--baseline', scratchFolder({})]);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/--baseline: .* has no dist/)]);
  });
});

test('a server that falls behind is compared at a lower load, in as many rounds', async () => {
  // At 750 it keeps up in the first round only.
  const findings = await findingsWith('walk', ({ server, players }, heats) =>
    server === 'colyseus' ? { keptUp: players <= (heats ? 500 : 750), cpuPerMillion: players / 100 } : {},
  );
  expect(findings.targets.filter(({ what }) => /CPU.*(Colyseus|nengi)/.test(what))).toMatchObject([
    { what: 'walk 500: CPU, Earshot / Colyseus', value: 0.2, verdict: 'met' },
    { what: 'walk 1000: CPU, Earshot / nengi', value: 1, verdict: 'missed' },
  ]);
  expect(findings.rows.filter(({ load }) => load === 'walk 500').map(({ heats }) => heats.length)).toEqual([3, 3]);
  expect(findings.capacity).toContainEqual({ name: 'Colyseus', keptUpWith: 500, fellBehindWith: 750 });
});

test('the cost of a server that fell behind is in no ratio and no bar', async () => {
  const figuresOf = ({ server }) => (server === 'colyseus' ? { keptUp: false, cpuPerMillion: 7.77 } : {});
  const findings = await findingsWith('double', figuresOf);
  expect(findings.targets.find(({ what }) => what.includes('Colyseus'))).toMatchObject({
    value: null,
    verdict: 'not compared: Colyseus fell behind',
  });
  const rows = findings.rows.map((row) => new Proxy(row, { get: (it, name) => it[name] ?? null }));
  expect(describeFindings({ ...findings, rows })).toMatch(/Colyseus +\(7\.77\)/);
  expect(drawChart(rows, '')).toMatch(/Colyseus<.*\n.*did not keep up/);
  expect(drawChart(rows, '') + JSON.stringify(peersCharts(findings))).not.toContain('7.77');
});

test('the engines are compared, broker and SDKs together, where the clients keep up with all', async () => {
  const { targets } = await findingsWith('engines', ({ engine, players }) => ({
    clientsKeptUp: engine !== 'tile' || players <= 100,
    totalCpuPerMillion: engine ? 4 : 2,
  }));
  expect(targets.map(({ what, value, verdict }) => [what.split(':')[0], value, verdict])).toEqual([
    ['walk 100', 2, 'met'],
    ['walk 100', 2, 'met'],
    ['walk 100', 2, 'missed'],
    ...Array(3).fill(['walk 200 on virtual time', 4, 'missed']),
  ]);
});

test('the estimate counts once a heat that two suites share', () => {
  const estimate = (...names) =>
    describeDuration(
      names.map((name) => narrowed(SUITES[name](OPTIONS), ['earshot'])),
      3,
      OPTIONS,
    );
  expect(estimate('walk', 'thinning')).toBe(estimate('thinning'));
  expect(estimate('walk')).not.toBe(estimate('thinning'));
});

test('headers are counted from the segments that the kernel reports', () => {
  const listing = (counts) => `0      0      127.0.0.1:7400 127.0.0.1:50000\n\t cubic rto:204 ${counts} send 1bps\n`;
  const before = parseSockets(listing('segs_out:1 segs_in:2'));
  const after = parseSockets(listing('bytes_sent:1000 segs_out:16 segs_in:9 data_segs_out:10'));
  expect(wireBytesPerByte(before, after)).toBeCloseTo((1000 + 10 * 74 + 5 * 52) / 1000);
  expect(wireBytesPerByte(new Map(), new Map())).toBeNaN();
  expect([1426, 1427, 20_000].map(headersOf)).toEqual([22 + 52, 22 + 2 * 52, 2 * 22 + 14 * 52]);
});

test('a heat with late clients is run again and not counted, and a round runs an entry once', async () => {
  const heats = [{ ...GOOD, cpuPerMillion: 9, clientsKeptUp: false }, GOOD];
  const [results, [entry]] = [new Results(), SUITES.walk(OPTIONS).entries];
  const round = new Round({ heat: async () => heats.shift() }, results, () => {});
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
  const [results, { entries, targets }] = [new Results(), SUITES.resting(OPTIONS)];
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
