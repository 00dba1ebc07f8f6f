import { expect, test } from 'vitest';
import { STRATEGY_NAMES } from '../../broker/overlay/drtree/strategies.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { simTestbed } from '../../testing/conformance/testbed.js';
import { runTrial } from '../../testing/conformance/trial.js';
import { seedsToRun } from './seeds.js';

const [tickMs, graceMs] = [50, 4000];
const FAILOVER = { delayMs: [1, 20], failover: true } as const;

const CONDITIONS = [
  ['over a slow backbone that loses and reorders', { delayMs: [5, 60], loss: 0.1 }, 'none', 8000],
  ['through faults shorter than graceMs', { delayMs: [1, 20] }, 'short', 1000],
  ['through long outages, crashes and restarts', { delayMs: [1, 20] }, 'all', 1000],
  ['through those, with loss', { delayMs: [1, 20], loss: 0.05 }, 'all', 8000],
  ['while brokers drain', FAILOVER, 'drains', 1000],
  ['while brokers die, freeze and join', FAILOVER, 'brokers', 1000],
  ['through every fault at once, with failover and loss', { ...FAILOVER, loss: 0.05 }, 'everything', 8000],
] as const;
const ROUTINGS = ['mesh', ...STRATEGY_NAMES] as const;
/** With at most three children to a node, ten brokers need three levels of inner nodes. */
const SIZES = [4, 5, 10];

/** The seed alone decides the run. No two of the lists' lengths share a factor, so 420 seeds in a row have every mix. */
const trials = seedsToRun(10).map((seed) => {
  const of = <T>(list: readonly T[]) => list[seed % list.length];
  return [seed, of(ENGINE_NAMES), of(ROUTINGS), of(SIZES), ...of(CONDITIONS)] as const;
});

test.each(trials)(
  'seed %i: the five promises hold under %s and %s on %i brokers, %s',
  { timeout: 120_000 },
  async (seed, engine, way, brokers, _name, network, faults, settleMs) => {
    const routing = way === 'mesh' ? { kind: way } : { kind: 'drtree' as const, strategy: way, maxChildren: 3 };
    const stage = simTestbed({ seed, brokers, tickMs, graceMs, routing, world: { engine }, ...network });
    const players = Math.max(7, brokers);
    const trial = { seed, brokers, faults, settleMs, graceMs, players, rounds: 3, steps: 20, stepMs: 30 };
    for (const count of Object.values(await runTrial(stage, trial))) expect(count).toBeGreaterThan(0);
  },
);
