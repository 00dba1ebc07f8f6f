import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { runTrial } from '../../testing/conformance/trial.js';
import { BACKBONES, startBackbone } from '../support/servers.js';
import { realStage } from '../support/stage.js';

describe.each(ENGINE_NAMES)('the five promises hold on real sockets under %s', (engine) => {
  test.for(BACKBONES)('over %s', { timeout: 60_000 }, async (name, context) => {
    const backbone = await startBackbone(name, context);
    context.onTestFinished(() => backbone.close());
    const stage = await realStage(3, { transport: backbone.url, tickMs: 20, graceMs: 20_000, world: { engine } });
    context.onTestFinished(() => stage.close());
    const trial = { seed: 1 + BACKBONES.indexOf(name), brokers: 3, players: 7, rounds: 3, steps: 25, stepMs: 10 };
    const seen = await runTrial(stage, { ...trial, graceMs: 800, settleMs: 200, faults: 'short' });
    for (const count of Object.values(seen)) expect(count).toBeGreaterThan(10);
  });
});
