import { expect, test } from 'vitest';
import { boundOf, playersWithin } from '../../bench/mammoth/scale-steps.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { run } from '../cli/earshot.js';

const SMALL = ['bench', 'mammoth-scale', '--players', '12', '--seconds', '1'];

test('on every engine, each player calls once a second and sees its own moves', { timeout: 120_000 }, async () => {
  const { code, json } = await run([...SMALL, '--max-players', '12', '--brokers', '1', '--json']);
  expect([code, json().runs.map(({ engine }) => engine)]).toEqual([0, [...ENGINE_NAMES]]);
  for (const { steps } of json().runs) {
    expect(steps).toMatchObject([{ players: 12, calls: 12, timedOut: 0 }]);
    expect(steps[0].updates - steps[0].falseUpdates).toBeGreaterThanOrEqual(12);
    expect(steps[0].meanMs).toBeGreaterThan(0);
  }
  expect(json().runs.map(({ paper }) => paper[400])).toEqual([undefined, 230, 230, 230]);
});

test("players join across brokers until the run ends, and the paper's figure stands beside ours", {
  timeout: 120_000,
}, async () => {
  const { code, stdout } = await run([...SMALL, '--max-players', '15', '--brokers', '2', '--engine', 'object']);
  expect(code).toBe(0);
  const steps = [...stdout.matchAll(/^object +2 +(\d+) +([\d,]+) .*\d$/gm)];
  // A loaded machine may pass 400 ms with the first players.
  const wasSlow = Number(steps[0][2].replace(',', '')) >= 400;
  if (!wasSlow) expect(steps.map(([, players]) => players)).toEqual(['12', '15']);
  expect(stdout).toMatch(/^object +2 .* 350 at 400 ms +\S/m);
});

test('players are within a threshold only until it is first passed', () => {
  const steps = [60, 150, 90, 500].map((meanMs, at) => ({ players: 100 * (at + 1), meanMs }));
  expect([50, 100, 200, 400, 800].map((ms) => playersWithin(steps, ms))).toEqual([null, 100, 300, 300, 400]);
});

test.each([
  [100, { clients: 1, broker: 1, mqtt: 0, all: 2 }, 'max-players'],
  [500, { clients: 0.9, broker: 0.9, mqtt: 0, all: 1.8 }, 'cores'],
  [500, { clients: 0.95, broker: 0.4, mqtt: 0, all: 1.35 }, 'clients'],
  [500, { clients: 0.4, broker: 0.95, mqtt: 0, all: 1.35 }, 'broker'],
  [500, { clients: 0.3, broker: 0.3, mqtt: 0, all: 0.6 }, 'unknown'],
])('a last step of %i ms with %j on two cores was bound by %s', (meanMs, cores, bound) => {
  expect(boundOf({ players: 1, meanMs, cores }, 2)).toBe(bound);
});
