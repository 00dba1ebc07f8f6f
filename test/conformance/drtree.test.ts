import { expect, test } from 'vitest';
import { STRATEGY_NAMES } from '../../broker/overlay/drtree/strategies.js';
import { ENGINE_NAMES } from '../../protocol/frames.js';
import { BACKBONES, startBackbone } from '../support/servers.js';
import { realStage, simStage } from '../support/stage.js';
import { runTrial, seedsToRun } from './suite.js';

/** Each seed has its own pair of engine and strategy, and sixteen in a row have every pair. */
const seeds = seedsToRun(1);
const [tickMs, graceMs] = [50, 4000];
/** With at most three children, ten brokers need three levels of inner nodes. */
const [brokers, maxChildren] = [10, 3];

const FAILOVER = { delayMs: [1, 20], failover: true } as const;

const CONDITIONS = [
  ['on a sound backbone', { delayMs: [1, 10] }, 'none', 10 * tickMs],
  ['over a slow backbone that loses and reorders', { delayMs: [5, 60], loss: 0.1 }, 'none', 8000],
  ['through faults shorter than graceMs', { delayMs: [1, 20] }, 'short', 1000],
  ['through long outages, crashes and restarts', { delayMs: [1, 20] }, 'all', 1000],
  ['while brokers drain', FAILOVER, 'drains', 1000],
  ['while brokers die, freeze and join', FAILOVER, 'brokers', 1000],
  ['through every fault at once, with failover and loss', { ...FAILOVER, loss: 0.05 }, 'everything', 8000],
] as const;

const trials = CONDITIONS.flatMap(([name, network, faults, settleMs], at) =>
  seeds.map((seed) => {
    const [strategy, engine] = [STRATEGY_NAMES[(seed + at) % 4], ENGINE_NAMES[(at + ((seed + at) >> 2)) % 4]];
    return [name, strategy, engine, seed, network, faults, settleMs] as const;
  }),
);

test.each(trials)(
  'the five promises hold in a tree of height 3 %s, under %s and %s with seed %i',
  { timeout: 60_000 },
  async (_name, strategy, engine, seed, network, faults, settleMs) => {
    const routing = { kind: 'drtree', strategy, maxChildren } as const;
    const stage = simStage({ seed, brokers, tickMs, graceMs, routing, world: { engine }, ...network });
    await stage.sim.settle();
    expect(Math.max(...stage.stats().map(({ tree }) => tree?.children.length ?? 0))).toBe(3);
    const trial = { seed, brokers, faults, settleMs, graceMs, players: 10, rounds: 3, steps: 20, stepMs: 30 };
    for (const count of Object.values(await runTrial(stage, trial))) expect(count).toBeGreaterThan(0);
  },
);

test.for(BACKBONES)('they hold on real sockets over %s', { timeout: 60_000 }, async (name, context) => {
  const backbone = await startBackbone(name, context);
  context.onTestFinished(() => backbone.close());
  const at = BACKBONES.indexOf(name);
  const routing = { kind: 'drtree', strategy: STRATEGY_NAMES[at + 1], maxChildren } as const;
  const options = {
    transport: backbone.url,
    tickMs: 20,
    graceMs: 20_000,
    routing,
    world: { engine: ENGINE_NAMES[at] },
  };
  const stage = await realStage(5, options);
  context.onTestFinished(() => stage.close());
  const trial = { seed: 1 + at, brokers: 5, players: 6, rounds: 2, steps: 20, stepMs: 10, graceMs: 800, settleMs: 200 };
  for (const count of Object.values(await runTrial(stage, { ...trial, faults: 'short' })))
    expect(count).toBeGreaterThan(0);
});
