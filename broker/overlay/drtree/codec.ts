// The DR-tree's messages as bytes.
import { Reader, Writer } from '../../../protocol/codec/bytes.js';
import { readList } from '../../../protocol/codec/scalars.js';
import { pack, unpack } from '../../../protocol/codec/values.js';
import { NO_LIMITS } from '../../../protocol/limits.js';
import { type Envelope, readEnvelope } from '../../../protocol/pubsub/events.js';
import type { MessageKind } from '../../traffic.js';
import type { EventTopics } from '../routing.js';
import type { Fence, FenceMessage } from './fences.js';
import type { ControlMessage, TreeEvent, TreeMessage } from './messages.js';

export interface BrokerEvent extends TreeEvent {
  readonly event: Envelope;
  readonly fence: Fence | undefined;
}

export type RoutedMessage = TreeMessage<BrokerEvent> | FenceMessage;

/** The bits of a message's first byte. If `Event` is not set, the remaining bytes are MessagePack. */
const Flag = { Event: 1, Down: 2, Branch: 4, Fence: 8 } as const;

const scratch = new Writer();

/** The returned bytes are valid only until the next call. */
export function writeRouted(message: RoutedMessage): Uint8Array {
  const writer = scratch.reset();
  if (message.kind !== 'event') return writer.byte(0).raw(pack(message)).written();
  const { epoch, origin, number, isDown, branch, doneIn, payload } = message;
  const { fence, bytes } = payload;
  writer.byte(Flag.Event | (isDown ? Flag.Down : 0) | (branch ? Flag.Branch : 0) | (fence ? Flag.Fence : 0));
  writer.uint(epoch).text(origin).uint(number).uint(doneIn.length);
  for (const earlier of doneIn) writer.uint(earlier);
  if (branch) writer.text(branch);
  if (fence) writer.uint(fence.number).text(fence.tags);
  return writer.raw(bytes).written();
}

export function readRouted(message: Uint8Array): RoutedMessage {
  const reader = new Reader(message);
  const flags = reader.byte();
  if (!(flags & Flag.Event)) return unpack(reader.rest()) as ControlMessage | FenceMessage;
  const [epoch, origin, number] = [reader.uint(), reader.text(), reader.uint()];
  const doneIn = readList(reader, NO_LIMITS, 'maxListValues', () => reader.uint());
  const branch = flags & Flag.Branch ? reader.text() : undefined;
  const fence = flags & Flag.Fence ? { number: reader.uint(), tags: reader.text() } : undefined;
  const bytes = reader.rest().slice();
  const payload = { event: readEnvelope(new Reader(bytes), NO_LIMITS), bytes, fence };
  return { kind: 'event', epoch, origin, number, isDown: (flags & Flag.Down) > 0, branch, doneIn, payload };
}

/** The kind under which a message is counted in the traffic statistics. */
export function kindOf(message: RoutedMessage, topics: EventTopics): MessageKind {
  if (message.kind === 'event') return topics.eventKind(message.payload.event.topic);
  return message.kind === 'cover' ? 'summary' : 'tree';
}
