import { expect, test } from 'vitest';
import { measure } from '../../bench/drtree/measure.js';
import { workload } from '../../bench/drtree/workload.js';
import { experiment } from './experiment.js';

test('drtree routes one workload in five ways, and sets the paper beside them', async () => {
  const { ok, report, text } = await experiment('drtree', { peers: [100, 300], hotspots: ['hot'], events: 400 });
  expect(ok).toBe(true);
  const [wave, enhanced, brothers, ancestors, mesh] = report.trials[1].ways;
  expect(mesh.latency).toBeCloseTo(1, 0.5);
  expect(mesh.hopsPerEvent).toBe(report.trials[1].audience);
  expect(enhanced.latency).toBeLessThan(wave.latency);
  for (const way of [brothers, ancestors]) expect(way.latency).toBeLessThan(enhanced.latency);
  expect(brothers.levels[0].fanIn).toBeLessThan(enhanced.levels[0].fanIn);
  expect(wave.levels.at(-1).falsePositives).toBe(0);
  expect(wave.levels.reduce((sum, { peers }) => sum + peers, 0)).toBe(300);
  expect(wave.mostRectangles).toBeLessThan(mesh.mostRectangles / 10);
  expect(text).toMatch(/more latency than with 100: 300 peers, hot +- +\d/);
});

test('an event that does not reach its whole audience is counted', () => {
  const load = workload(50, 'burning', 20, 1);
  const publications = load.publications.map((each) => ({ ...each, audience: each.audience + 1 }));
  expect(measure({ ...load, publications }, 'brothers', 8, 1).falseNegatives).toBe(20);
});
