import { expect, test } from 'vitest';
import { STRATEGY_NAMES } from '../../broker/overlay/drtree/strategies.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { simTestbed } from '../../testing/conformance/testbed.js';
import { runTrial } from '../../testing/conformance/trial.js';
import { BACKBONES, startBackbone } from '../support/servers.js';
import { realStage } from '../support/stage.js';
import { seedsToRun } from './seeds.js';

const maxChildren = 3;

test.each(seedsToRun(1))('in a tree of height 3, views are right within ten ticks: seed %i', async (seed) => {
  const routing = { kind: 'drtree', strategy: STRATEGY_NAMES[seed % 4], maxChildren } as const;
  const [brokers, tickMs, graceMs, world] = [10, 50, 4000, { engine: ENGINE_NAMES[(1 + (seed >> 2)) % 4] }];
  const stage = simTestbed({ seed, brokers, tickMs, graceMs, routing, world, delayMs: [1, 10] });
  await stage.sim.settle();
  expect(Math.max(...stage.stats().map(({ tree }) => tree?.children.length ?? 0))).toBe(3);
  const trial = { seed, brokers, settleMs: 10 * tickMs, graceMs, players: 10, rounds: 3, steps: 20, stepMs: 30 };
  for (const count of Object.values(await runTrial(stage, { ...trial, faults: 'none' })))
    expect(count).toBeGreaterThan(0);
});

test.for(BACKBONES)(
  'the five promises hold in a tree on real sockets over %s',
  { timeout: 60_000 },
  async (name, context) => {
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
    const trial = {
      seed: 1 + at,
      brokers: 5,
      players: 6,
      rounds: 2,
      steps: 20,
      stepMs: 10,
      graceMs: 800,
      settleMs: 200,
    };
    for (const count of Object.values(await runTrial(stage, { ...trial, faults: 'short' })))
      expect(count).toBeGreaterThan(0);
  },
);
