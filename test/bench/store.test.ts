import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { describeStores, failingsOf } from '../../bench/store/report.js';
import { measureStalls } from '../../bench/store/stalls.js';

function spin(durationMs: number): void {
  for (const endMs = performance.now() + durationMs; performance.now() < endMs; );
}

test('a tiny run saves, loads and trades', { timeout: 120_000 }, async () => {
  const args = 'dist/cli/main.js bench store --store sqlite --objects 50 --seconds 2 --json'.split(' ');
  const [{ saving, loading, trading }] = JSON.parse((await promisify(execFile)(process.execPath, args)).stdout).runs;
  expect([saving.unsaved.fewestSaves, saving.saved.fewestSaves > 0]).toEqual([0, true]);
  expect(loading).toMatchObject([50, 500].map((objects) => ({ objects, isWhole: true })));
  expect(trading.map(({ trades, across }) => across / trades)).toEqual([0, 0, 1, 1]);
});

test("a stall is what holds up the loop outside the game's own tick", async () => {
  const inside = await measureStalls(() => spin(100), 500);
  const outside = await measureStalls(() => void setImmediate(spin, 100), 500);
  expect(inside.p50Ms).toBeLessThan(90);
  expect(outside.p50Ms).toBeGreaterThan(90);
});

test.each([
  [{ saving: { saved: { fewestSaves: 0 } } }, 'never saved'],
  [{ loading: [{ isWhole: true }, { isWhole: false }] }, 'not all objects came back'],
  [{ trading: [{ where: 'across two', trades: 2, across: 2, isWhole: false }] }, 'the sum of gold'],
  [{ trading: [{ where: 'across two', trades: 2, across: 1, isWhole: true }] }, 'not on the servers'],
])('a run with %j fails', (run, failing) => {
  expect(failingsOf({ store: 'sqlite', ...run })).toEqual([expect.stringContaining(failing)]);
});

test.each([
  [4.9, 9, 1200, ['met', 'met']],
  [5, 10, 1201, ['MISSED', 'MISSED']],
  [1, 8, 1000, ['MISSED', 'met']],
])(
  'a stall of %d ms with %d saves in 10 s, and a load of %d ms after one of 100: %j',
  (p99Ms, fewestSaves, loadMs, verdicts) => {
    const saved = { p50Ms: 1, p99Ms, maxMs: 9, runningP99Ms: 1, delayP99Ms: 1, fewestSaves };
    const run = { store: 'sqlite', saving: { saved }, loading: [{ loadMs: 100 }, { loadMs }] };
    const text = describeStores({ objects: 1, seconds: 10, runs: [run], skipped: [], loadAverage: 0 });
    expect(text.match(/\b(met|MISSED)$/gm)).toEqual(verdicts);
  },
);
