import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { polygonsOfRows } from '../../testing/conformance/floor-plan.js';
import { SightModel } from '../../testing/conformance/sight-model.js';
import { simTestbed } from '../../testing/conformance/testbed.js';
import { runTrial } from '../../testing/conformance/trial.js';
import { roomRows } from '../support/generated-maps.js';
import { seedsToRun } from './seeds.js';

const seeds = seedsToRun(2);
const rows = roomRows(1, 32, 32);
const GROUNDS = {
  'on open ground': {},
  'among walls': { map: polygonsOfRows(rows), arena: { x: 16, y: 16, side: 16, sight: SightModel.fromRows(rows) } },
};

describe.each(ENGINE_NAMES)('the five promises hold with rates, budgets and DynFilter under %s', (engine) => {
  test.each(Object.keys(GROUNDS))('%s', { timeout: 30_000 * seeds.length }, async (name) => {
    const { map, arena } = GROUNDS[name];
    for (const seed of seeds) {
      const dynfilter = { quotaBytes: 5000, periodMs: 2000, unitMs: 200, cellSize: 8, layers: 3 };
      const stage = simTestbed({
        seed,
        brokers: 2,
        graceMs: 4000,
        delayMs: [1, 10],
        world: { engine, map },
        dynfilter,
        logLevel: 'silent',
      });
      const pace = { players: 7, rounds: 4, steps: 25, stepMs: 30, graceMs: 4000, settleMs: 9000 };
      const seen = await runTrial(stage, {
        seed,
        arena,
        brokers: 2,
        isThinned: true,
        faults: seed % 2 ? 'none' : 'short',
        ...pace,
      });
      expect(seen.pairsInView).toBeGreaterThan(5);
    }
  });
});
