// What must come before the events of a node that has changed broker. Between brokers it follows the envelope.

import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { readList } from '../../protocol/codec/scalars.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import type { Envelope } from '../../protocol/pubsub/events.js';
import type { Checkpoint } from '../overlay/checkpoints.js';

export interface Precedence {
  /** The first event that the node's present session took. All before it went by way of earlier sessions. */
  readonly firstSeq: number;
  /** Those of the earlier sessions' brokers that answered, and whose events some broker may still lack. */
  readonly checkpoints: readonly Checkpoint[];
}

const scratch = new Writer();

export function withPrecedence(envelope: Uint8Array, { firstSeq, checkpoints }: Precedence): Uint8Array {
  const writer = scratch.reset().raw(envelope).uint(firstSeq).uint(checkpoints.length);
  for (const [brokerId, count] of checkpoints) writer.text(brokerId).uint(count);
  return writer.copy();
}

/** Where the envelope ends within the `bytes` that it was read from. Its data comes last, and points into them. */
export function envelopeLength({ data }: Envelope, bytes: Uint8Array): number {
  return data.byteOffset + data.length - bytes.byteOffset;
}

export function readPrecedence(bytes: Uint8Array): Precedence {
  const reader = new Reader(bytes);
  const firstSeq = reader.uint();
  const read = (): Checkpoint => [reader.text(), reader.uint()];
  return { firstSeq, checkpoints: readList(reader, NO_LIMITS, 'maxListValues', read) };
}
