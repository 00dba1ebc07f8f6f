import { expect, test } from 'vitest';
import { fences } from '../../bench/experiments/fences.js';

test('both fences meet about as many crossings, the same from positions as from JSON', async () => {
  const { ok, report } = await fences.run({ few: 100, many: 900, devices: 500, reports: 5000, rounds: 1 });
  const [{ few, many }] = report.rounds;
  expect(ok).toBe(true);
  expect(Math.abs(Math.log(many.alerts / few.alerts))).toBeLessThan(0.3);
  expect(report.ratio).toBeCloseTo(many.judgeUs / few.judgeUs, 1);
});
