import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { placement } from '../../bench/experiments/placement.js';
import { resultOf } from '../../bench/placement/report.js';
import { Scope } from '../../tooling/scope.js';
import { rejectionOf } from '../support/failures.js';

const defaults = Object.fromEntries(
  Object.entries(placement.parameters).map(([name, { fallback }]) => [name, fallback]),
);
const run = (values) => placement.run({ ...defaults, ...values }, new Scope(), () => {});

test('fighting bots are played under each policy, and only static moves nothing', async () => {
  const { ok, report, text } = await run({ players: 8, hosts: 2, warmUp: 8, seconds: 3 });
  const [fixed, region, balanced] = report.results;
  expect([ok, fixed.warmUpMigrations + fixed.migrations, region.migrationsByType.missile]).toEqual([
    true,
    0,
    undefined,
  ]);
  expect(Math.min(region.warmUpMigrations, balanced.warmUpMigrations)).toBeGreaterThan(0);
  expect(region.meanInbound).toBeLessThan(fixed.meanInbound);
  expect(text).toMatch(/balanced has [\d.]+% of static's traffic/);
});

test('the ids of a trace join and leave as players', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'earshot-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const trace = join(folder, 'walk.csv');
  const rows = [0, 1, 2].flatMap((id) =>
    [0, 1, 2, 3, 4].map((second) => `${25 * (second + 3 * id)},${id},${second},${id}`),
  );
  writeFileSync(trace, ['frame,id,x,y', ...rows].join('\n'));
  const { ok, report } = await run({ trace, warmUp: 1, policy: ['balanced'] });
  expect([ok, report.players, report.seconds]).toEqual([true, 2, 9]);
  expect(await rejectionOf(run({ trace }))).toBe('invalid-argument: --warm-up: the trace lasts only 10 s');
});

test('the spread is the standard deviation of the hosts’ means', () => {
  const inbound = [
    [0, 6000],
    [2000, 4000],
  ];
  const result = resultOf('static', { inbound, players: [[3, 1]], migrations: { player: 2, item: 1 } });
  expect(result).toMatchObject({ meanInbound: 3, spread: 2, migrations: 3, mostPlayers: 1.5 });
});
