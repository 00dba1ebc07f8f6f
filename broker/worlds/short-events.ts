// Requests and replies in a few bytes. Most of a whole one repeats what its receiver knows of a state that it holds: the
// node, the key, the pose and the tags. A ShortEvent names that state's slot instead, and has no topic or attributes.
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { skipHead } from '../../protocol/codec/packed-depth.js';
import type { Envelope, StateAddress } from '../../protocol/pubsub/events.js';
import { BODY, ID, SELECTION } from '../../protocol/world/bodies.js';
import { worldTopic } from '../../protocol/world/topics.js';
import type { Row } from '../state/row.js';
import type { Slots } from '../state/slots.js';
import type { StateTable } from '../state/table.js';
import { MOST_STATES, type Region } from './region-requests.js';

/** How to write an event as a ShortEvent, if its receiver still holds this state when the event's turn comes. */
export interface ShortForm extends StateAddress {
  readonly nodeId: string;
  readonly serial: number;
  /** The data is this many bytes from the end of the envelope. */
  readonly tailBytes: number;
  /** A reply's data begins with its selection's key. Its version is left out, so it must be that of the state. */
  readonly reply?: { readonly version: number; readonly selectionKey: string };
}

const WORLD_REQUESTS = worldTopic('request', '');
/** In MessagePack. */
const [LIST_OF_TWO, LIST_OF_FOUR, NIL, UINT_8, UINT_32] = [0x92, 0x94, 0xc0, 0xcc, 0xce];
const MAX_KEY_LENGTH = 16;
const scratch = new Writer();

const isUint = (type: number): boolean => type >= UINT_8 && type <= UINT_32;

/** A reply is about its object. Only its last item, the props, is kept. */
export function shortReply({ after, attrs, data, from }: Envelope, world: string): ShortForm | undefined {
  const selectionKey = attrs.get(SELECTION);
  if (after?.topic !== worldTopic('objects', world) || after.key !== attrs.get(ID)) return undefined;
  if (typeof selectionKey !== 'string' || selectionKey.length > MAX_KEY_LENGTH) return undefined;
  try {
    const reader = new Reader(data);
    if (reader.byte() !== LIST_OF_FOUR) return undefined;
    const serial = readWhole(reader);
    const version = readWhole(reader);
    for (let values = 1; values > 0; values--) values += skipHead(reader);
    const [reply, tailBytes] = [{ version, selectionKey }, data.length - reader.at];
    return { topic: after.topic, key: after.key, nodeId: from.nodeId, serial, tailBytes, reply };
  } catch {
    // The reply is malformed, which the nodes that receive it will report.
    return undefined;
  }
}

/** Moves past a value, and returns it if it is an unsigned integer of up to 32 bits, or else NaN. */
function readWhole(reader: Reader): number {
  const [start, type] = [reader.at, reader.bytes[reader.at]];
  if (skipHead(reader) > 0) throw new RangeError('expected a number');
  if (type < 0x80) return type;
  if (!isUint(type)) return Number.NaN;
  let value = 0;
  for (let at = start + 1; at < reader.at; at++) value = 256 * value + reader.bytes[at];
  return value;
}

/**
 * A request is about any state of its asker, which tells the owner whom to answer, and in whose turn. Neither matters for a
 * request on the world's topic for all props, if the owner has few objects, since those have one waiting reply each at most.
 * Such a request is about one of the owner's own states instead; and with no data, it asks for that object.
 */
export function shortRequest(
  { topic, data, canWait }: Envelope,
  region: Region | undefined,
  slots: Slots,
  ownerRows: Iterable<Row>,
  askerRows: Iterable<Row>,
): ShortForm | undefined {
  if (!canWait || data.length === 0) return undefined;
  const isForAllProps = data[0] === LIST_OF_TWO && data[1] === NIL;
  // The owner must be able to name whoever sends it a malformed request.
  const isSound = region !== undefined || data[2] === NIL || data[2] < 0x80 || isUint(data[2]);
  const isAnonymous = topic.startsWith(WORLD_REQUESTS) && isForAllProps && isSound;
  const only = isAnonymous ? region?.onlyObjectOf(ownerRows) : undefined;
  if (only && slots.of(only) !== undefined) return formOf(only, 0);
  const row = (isAnonymous ? heldAmong(ownerRows, slots) : undefined) ?? heldAmong(askerRows, slots);
  return row && formOf(row, data.length);
}

/** One of the rows that has a slot, unless they are many. */
function heldAmong(rows: Iterable<Row>, slots: Slots): Row | undefined {
  let held: Row | undefined;
  let count = 0;
  for (const row of rows) {
    if (++count > MOST_STATES) return undefined;
    if (!held && slots.of(row) !== undefined) held = row;
  }
  return held;
}

function formOf({ topic, key, from, serial }: Row, tailBytes: number): ShortForm {
  return { topic, key, nodeId: from.nodeId, serial, tailBytes, reply: undefined };
}

/** The slot of the state that an event is about, if the receiver knows from it all that the short form leaves out. */
export function slotFor(form: ShortForm, table: StateTable, slots: Slots): number | undefined {
  const row = table.find(form.topic, form.key);
  if (row?.serial !== form.serial || row.from.nodeId !== form.nodeId) return undefined;
  const slot = slots.of(row);
  if (slot === undefined || !form.reply) return slot;
  return !slots.isBehind(slot) && row.get(BODY) === form.reply.version ? slot : undefined;
}

export function writeShortData(out: Writer, { tailBytes, reply }: ShortForm, envelope: Uint8Array): Writer {
  const tail = envelope.subarray(envelope.length - tailBytes);
  return out.blob(reply ? scratch.reset().text(reply.selectionKey).raw(tail).written() : tail);
}
