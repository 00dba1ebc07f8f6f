import { beforeAll, expect, test } from 'vitest';
import { flockFindings } from '../../bench/mammoth/flock-findings.js';
import { A, B, Flocker, PHASES } from '../../bench/mammoth/flock-script.js';
import { SPEED } from '../../bench/mammoth/town.js';
import { experiment } from './experiment.js';

const SMALL = { players: 4, objects: 30 };
let outcome: Awaited<ReturnType<typeof experiment>>;
const runOf = (engine, variant = 'baseline') =>
  outcome.report.runs.find((run) => run.engine === engine && run.variant === variant);

beforeAll(async () => {
  outcome = await experiment('mammoth-flock', SMALL);
}, 120_000);

test('the flock is waiting at A and at B when each phase ends, and nobody crosses the wall', () => {
  for (let number = 0; number < 30; number++) {
    const flocker = new Flocker(number);
    const sides = new Set();
    for (let second = 0; second < PHASES.disperse; second++) {
      const moved = flocker.next(second, SPEED);
      const goal = { [PHASES.gather - 1]: A, [PHASES.march - 1]: B }[second];
      sides.add(Math.sign(flocker.y - A.y));
      if (goal) expect([moved, Math.hypot(flocker.x - goal.x, flocker.y - goal.y) < 30]).toEqual([undefined, true]);
    }
    expect(sides.size).toBe(1);
  }
});

test('a march is one update for each move and each player on its side of the wall', () => {
  const { march } = runOf('cached').phases;
  expect(march.updates).toBe(4 * march.moves);
  // At A and at B, a player may see round the wall's end.
  expect(runOf('cached', 'wall').phases.march.updates / march.moves).toBeCloseTo(2, 1);
});

test('what the wall hides is false under area, and is never sent under cached', () => {
  const { updates, falseUpdates } = runOf('area', 'wall').phases.march;
  expect(falseUpdates / updates).toBeCloseTo(0.5, 1);
  expect(runOf('cached', 'wall')).toMatchObject({ falseUpdates: 0, subscriptions: 0, replicasSent: 0 });
});

test('every engine runs every variant, and the text has each finding', () => {
  expect([outcome.ok, outcome.report.runs.length, outcome.report.findings.length]).toEqual([true, 20, 9]);
  for (const { paper, ours } of outcome.report.findings)
    expect(outcome.text).toContain(`${paper}\n         ours:  ${ours}`);
});

test('a verdict follows the counts', () => {
  const verdict = (factor) => {
    const runs = structuredClone(outcome.report.runs);
    for (const run of runs) if (run.engine === 'object') run.replicasSent *= factor;
    return flockFindings(runs).find(({ paper }) => paper.includes('most replicas'));
  };
  expect(verdict(100)).toEqual({ paper: expect.any(String), ours: expect.any(String), agrees: true });
  expect(verdict(0.01)).toMatchObject({ agrees: false, cause: expect.any(String) });
});

test('one engine alone repeats its counts exactly, and is judged only on its own findings', async () => {
  const { report } = await experiment('mammoth-flock', { ...SMALL, engine: 'object' });
  expect(report.runs).toEqual(outcome.report.runs.filter(({ engine }) => engine === 'object'));
  expect(report.findings.map(({ paper }) => paper)).toEqual([
    expect.stringMatching(/^no messages/),
    expect.stringMatching(/^object/),
  ]);
}, 60_000);
