// The bytes of an event that a broker makes or changes itself.
import { Writer } from '../protocol/codec/bytes.js';
import { type Envelope, writeEventBody, writePeer } from '../protocol/pubsub/events.js';

const scratch = new Writer();

export function encodeEnvelope(event: Envelope): Uint8Array {
  return writeEventBody(writePeer(scratch.reset(), event.from).uint(event.seq), event).copy();
}
