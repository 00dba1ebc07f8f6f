import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readTrace } from '../../bench/traces/index.js';
import type { EngineName } from '../../protocol/frames.js';
import { type BackboneName, startBackbone } from '../support/servers.js';
import { hasSharedData, sharedData } from '../support/shared-data.js';
import { expectClean, replayed, strollers, traceOf } from './replaying.js';

// Without the real traces, a generated one still takes each engine over its backbones.
const files = hasSharedData ? readdirSync(sharedData('traces')) : ['generated'];
const traces = new Map();

function load(file) {
  if (!traces.has(file))
    traces.set(file, hasSharedData ? readTrace(sharedData(`traces/${file}`)) : traceOf(strollers()));
  return traces.get(file);
}

/** A backbone carries states, and under all but `cached` requests and replies too. These two engines try both. */
export const ON_EVERY_BACKBONE: EngineName[] = ['cached', 'area'];

/** Each backbone has a test file of its own, so that the longest tests of all can run side by side. */
export function replayEveryTraceOver(name: BackboneName, engines = ON_EVERY_BACKBONE) {
  describe.each(engines)('under %s', (engine) => {
    test.for(files)('%s replays clean', { timeout: 120_000 }, async (file, context) => {
      const backbone = name === 'aedes' ? undefined : await startBackbone(name, context);
      context.onTestFinished(() => backbone?.close());
      const report = await replayed(await load(file), { brokers: 3, engine, transport: backbone?.url });
      expectClean(report);
      expect(report).toMatchObject({ engine, checkpoints: 50, backbone: { embedded: !backbone } });
    });
  });
}
