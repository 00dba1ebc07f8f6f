import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readTrace } from '../../bench/traces/index.js';
import type { EngineName } from '../../engines/registry.js';
import { type BackboneName, startBackbone } from '../support/servers.js';
import { hasSharedData, sharedData } from '../support/shared-data.js';
import { expectClean, replayed, strollers, traceOf } from './replaying.js';

// Without the real traces, a generated one still takes each engine over its backbones.
const files = hasSharedData ? readdirSync(sharedData('traces')) : ['generated'];
const traces = new Map();
/** Each of these takes long, and so only one backbone and engine, unless `EVERY_TRACE` is set. */
const LONG = { 'ucy_students003.txt': 'nats-server cached', 'juelich_UNI_CORR_500_01.txt': 'mosquitto area' };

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
    const chosen = files.filter(
      (file) => process.env.EVERY_TRACE || [undefined, `${name} ${engine}`].includes(LONG[file]),
    );
    test.for(chosen)('%s replays clean', { timeout: 120_000 }, async (file, context) => {
      const backbone = name === 'aedes' ? undefined : await startBackbone(name, context);
      context.onTestFinished(() => backbone?.close());
      const report = await replayed(await load(file), { brokers: 3, engine, transport: backbone?.url });
      expectClean(report);
      expect(report).toMatchObject({ engine, checkpoints: 50, backbone: { embedded: !backbone } });
    });
  });
}
