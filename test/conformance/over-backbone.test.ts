import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { simTestbed } from '../../testing/conformance/testbed.js';
import { runTrial } from '../../testing/conformance/trial.js';
import { BACKBONES, startBackbone } from '../support/servers.js';
import { realStage } from '../support/stage.js';
import { seedsToRun } from './seeds.js';

const seeds = seedsToRun(1);
const [tickMs, graceMs] = [50, 4000];

const CONDITIONS = {
  'that loses and reorders': { network: { delayMs: [5, 60], loss: 0.1 }, faults: 'none', settleMs: 5000 },
  'through faults shorter than graceMs': { network: {}, faults: 'short', settleMs: 1000 },
  'while brokers drain': { network: {}, faults: 'drains', settleMs: 1500 },
  'while brokers die, freeze and join': { network: {}, faults: 'brokers', settleMs: 1000 },
  'through every fault at once': { network: { loss: 0.05 }, faults: 'everything', settleMs: 5000 },
} as const;

describe.each(ENGINE_NAMES)('under %s, the five promises hold for nodes on a simulated backbone', (engine) => {
  // Unless seeds are asked for, the engines share the conditions out.
  const isOwn = (_name: string, at: number) => at % ENGINE_NAMES.length === ENGINE_NAMES.indexOf(engine);
  test.each(Object.keys(CONDITIONS).filter(process.env.SEED || process.env.SEEDS ? Boolean : isOwn))(
    '%s',
    { timeout: 30_000 * seeds.length },
    async (name) => {
      const { network, faults, settleMs } = CONDITIONS[name];
      for (const seed of seeds) {
        const stage = simTestbed({
          seed,
          brokers: 3,
          tickMs,
          graceMs,
          world: { engine },
          delayMs: [1, 20],
          ...network,
        });
        stage.connect = () => stage.sim.connectOverBackbone();
        const trial = { seed, brokers: 3, faults, settleMs, graceMs, players: 7, rounds: 5, steps: 25, stepMs: 30 };
        for (const count of Object.values(await runTrial(stage, trial))) expect(count).toBeGreaterThan(0);
      }
    },
  );
});

test.for(BACKBONES)('the five promises hold for nodes on %s', { timeout: 60_000 }, async (name, context) => {
  const backbone = await startBackbone(name, context);
  context.onTestFinished(() => backbone.close());
  const at = BACKBONES.indexOf(name);
  const options = { transport: backbone.url, tickMs: 20, graceMs: 20_000, world: { engine: ENGINE_NAMES[at] } };
  const stage = await realStage(3, options, true);
  context.onTestFinished(() => stage.close());
  const trial = { seed: 1 + at, brokers: 3, players: 7, rounds: 3, steps: 25, stepMs: 10 };
  const seen = await runTrial(stage, { ...trial, graceMs: 800, settleMs: 200, faults: 'short' });
  for (const count of Object.values(seen)) expect(count).toBeGreaterThan(10);
});
