import { expect, test } from 'vitest';
import { measureFleet } from '../../bench/globe/measure.js';

test.each(['follow', 'update'] as const)(
  'a fleet whose circles %s is the same load on the globe and on a plane',
  async (motion) => {
    const plan = { devices: 300, circles: 20, motion, seconds: 1, rounds: 1 };
    const plane = await measureFleet({ ...plan, surface: 'plane' }, () => {});
    const globe = await measureFleet({ ...plan, surface: 'globe' }, () => {});
    expect([plane.wrongCircles, globe.wrongCircles, plane.updates > 300, globe.cpuSeconds[0] > 0]).toEqual([
      0,
      0,
      true,
      true,
    ]);
    expect(globe.updates / plane.updates).toBeCloseTo(1, 1);
  },
);
