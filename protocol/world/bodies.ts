// Requests for an object's body (its properties) and their replies, under engines that keep bodies with their owners.
import type { Box } from '../../base/box.js';
import { hashText } from '../../base/hash.js';
import { Reader } from '../codec/bytes.js';
import { malformed } from '../codec/malformed.js';
import type { Scalar } from '../codec/scalars.js';
import { pack, unpack, unpackWrapped } from '../codec/values.js';
import { type Envelope, stateIdOf } from '../pubsub/events.js';
import { type Field, packedOf } from '../pubsub/fields.js';
import type { Data, Seen } from '../pubsub/pubsub.js';
import type { ShortEvent } from '../pubsub/short-event.js';

/**
 * Attributes of a pose. `BODY` is the version of its body. The state's data has every property that changed after the
 * version `BASE`, so a viewer with that version or a later one needs no request.
 */
export const BODY = 'body';
export const BASE = 'base';
/** If it is there, it stands in for `BASE`, and each binary in the data is the edits of a property, not its value. */
export const EDITED = 'edited';
/** On a request, the node that it is for, or ANYONE. */
export const FOR = 'for';
export const ANYONE = '';
/** On a reply, the object's id and the selection's key. */
export const ID = 'id';
export const SELECTION = 'props';

/** The attributes, such as a place or a tile, by which brokers route a request or a reply. */
export type RoutingAttrs = Readonly<Record<string, Scalar>>;

/** The properties that a view wants; `undefined` for all. */
export type PropSelection = readonly string[] | undefined;

/** Only views with the same selection share a reply, so none is sent a property that it did not ask for. */
export function selectionKey(selection: PropSelection): string {
  if (!selection) return '';
  const text = JSON.stringify(selection);
  return `${hashText(text).toString(36)}.${hashText(text, text.length).toString(36)}`;
}

/** For one object by its serial, or for all that hear the request; with boxes, only those in them. */
export interface BodyRequest {
  readonly selection: PropSelection;
  readonly wanted: readonly Box[] | number | undefined;
}

export function packRequest({ selection, wanted }: BodyRequest): Uint8Array {
  return pack([
    selection ?? null,
    typeof wanted === 'object' ? wanted.map((b) => [b.x0, b.y0, b.x1, b.y1]) : (wanted ?? null),
  ]);
}

/** A short one with no data asks for all the props of the object that it is about. */
export function readRequest(event: Envelope | ShortEvent): BodyRequest {
  if ('about' in event && event.data.length === 0) return { selection: undefined, wanted: event.about.serial };
  const [names, wanted] = unpack(event.data) as [unknown[] | null, number | number[][] | null];
  const selection = names?.map(String);
  if (!Array.isArray(wanted)) return { selection, wanted: wanted ?? undefined };
  if (wanted.length > 4) throw malformed('a request has more than four boxes');
  return { selection, wanted: wanted.map(([x0, y0, x1, y1]) => ({ x0, y0, x1, y1 })) };
}

/** A whole replica. Its type and tags are the event's attributes. */
export interface BodyReply {
  readonly stateId: string;
  readonly selectionKey: string;
  readonly version: number;
  readonly state: Seen;
  readonly props: Data;
  /** The same as MessagePack. */
  readonly packed: readonly (readonly [name: string, bytes: unknown])[];
}

export function packReply(
  serial: number,
  version: number,
  pose: readonly number[],
  props: readonly Field[],
): Uint8Array {
  const components = pose.filter((value) => !Number.isNaN(value));
  return pack([serial, version, components, props.map((field) => [field.name, packedOf(field)])]);
}

export function readReply(event: Envelope | ShortEvent): BodyReply {
  if ('about' in event) {
    const [state, reader] = [event.about, new Reader(event.data)];
    return replyOf(state, reader.text(), Number(state.attrs[BODY]), unpack(reader.rest()) as PackedProps);
  }
  const { attrs, data, from } = event;
  const [serial, version, [x, y, heading, z], props] = unpack(data) as [number, number, number[], PackedProps];
  const state = { key: String(attrs.get(ID)), from, serial, x, y, heading, z, attrs: Object.fromEntries(attrs) };
  return replyOf(state, String(attrs.get(SELECTION)), version, props);
}

type PackedProps = [name: string, bytes: unknown][];

function replyOf(state: Seen, key: string, version: number, props: PackedProps): BodyReply {
  return {
    stateId: stateIdOf(state),
    selectionKey: key,
    version,
    state,
    props: Object.fromEntries(props.map(([name, bytes]) => [name, unpackWrapped(bytes)])),
    packed: props,
  };
}
