// What the SDK spends on reading its frames. One process plays `walk` against a broker and records what each node is sent.
// Others then play the same nodes against the recording, so that no broker or socket shares their heap, caches or compiler.
import { readFileSync, writeFileSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { EarshotError } from '../../base/errors.js';
import type { Delivery, FarEnd } from './virtual-nodes.js';
import { type Shown, startWalkBroker, type WalkOptions, walk } from './virtual-walk.js';

export interface DecodingOptions extends WalkOptions {
  /** The path of the recording. */
  readonly file: string;
}

interface Recording {
  readonly deliveries: (readonly Delivery[])[];
  readonly shown: Shown;
}

export async function recordFrames(options: DecodingOptions): Promise<null> {
  const deliveries: Recording['deliveries'] = [];
  const broker = await startWalkBroker(options, (sent) => deliveries.push(sent));
  const { shown } = await walk(options, broker);
  writeFileSync(options.file, serialize({ deliveries, shown } satisfies Recording));
  return null;
}

/** CPU seconds per million updates. */
export async function timeDecoding(options: DecodingOptions): Promise<number> {
  const recording: Recording = deserialize(readFileSync(options.file));
  let next = 0;
  const player: FarEnd = { open() {}, send() {}, advance: async () => recording.deliveries[next++] ?? [] };
  const { shown, readingPerMillion } = await walk(options, player);
  if (shown.updates !== recording.shown.updates || shown.sum !== recording.shown.sum) {
    throw new EarshotError('failed', 'the same frames showed the nodes something else than when they were recorded');
  }
  return readingPerMillion;
}
