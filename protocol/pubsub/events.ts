// Events, and who sent them, as they travel.
import type { Reader, Writer } from '../codec/bytes.js';
import { malformed } from '../codec/malformed.js';
import { readList, readNumber, readScalar, readText, type Scalar, writeScalar } from '../codec/scalars.js';
import type { Limits } from '../limits.js';

/** Who sent something. The broker sets it, so it can be trusted. */
export interface Peer {
  readonly nodeId: string;
  /** A token's `sub`, or a guest's name. In a cluster with no `auth`, the node's `user` option, if it gave one. */
  readonly user: string | undefined;
}

/** The same for as long as one node holds one state, whichever broker it is attached to. */
export function stateIdOf({ from, serial }: { readonly from: Pick<Peer, 'nodeId'>; readonly serial: number }): string {
  return `${from.nodeId}.${serial}`;
}

/** Names one state. */
export interface StateAddress {
  readonly topic: string;
  readonly key: string;
}

export interface EventOptions {
  /** The event covers a square of this half-width round its `x` and `y`, instead of a point. */
  readonly extent?: number;
  /** The event may wait for its receiver's next tick, which saves a write. */
  readonly canWait?: boolean;
  /** A receiver that holds this state gets its pending change before the event. */
  readonly after?: StateAddress;
  /** Only receivers that hold the state `after` get the event at all. */
  readonly isForHolders?: boolean;
  /** A watch hears the event only if no wall hides its point. */
  readonly needsSight?: boolean;
  /** Its publisher sends it after the deletes that it made before it, and before those that it made after. */
  readonly followsDeletes?: boolean;
}

export interface EventBody extends EventOptions {
  readonly topic: string;
  readonly attrs: ReadonlyMap<string, Scalar>;
  /** MessagePack. */
  readonly data: Uint8Array;
}

/** An event as brokers pass it on: its publisher and that publisher's sequence number, then the body. */
export interface Envelope extends EventBody {
  readonly from: Peer;
  readonly seq: number;
}

const enum Flag {
  Extent = 1,
  CanWait = 2,
  After = 4,
  ForHolders = 8,
  NeedsSight = 16,
  FollowsDeletes = 32,
}

export function writePeer(writer: Writer, peer: Peer): Writer {
  return writer.text(peer.nodeId).text(peer.user ?? '');
}

export function readPeer(reader: Reader): Peer {
  return Object.freeze({ nodeId: reader.text(), user: reader.text() || undefined });
}

export function writeEventBody(writer: Writer, event: EventBody): Writer {
  const { topic, attrs, data, extent, after } = event;
  const flags =
    (extent === undefined ? 0 : Flag.Extent) |
    (event.canWait ? Flag.CanWait : 0) |
    (after ? Flag.After : 0) |
    (event.isForHolders ? Flag.ForHolders : 0) |
    (event.needsSight ? Flag.NeedsSight : 0) |
    (event.followsDeletes ? Flag.FollowsDeletes : 0);
  writer.byte(flags).text(topic).uint(attrs.size);
  for (const [name, value] of attrs) writeScalar(writer.text(name), value);
  if (extent !== undefined) writeScalar(writer, extent);
  if (after) writer.text(after.topic).text(after.key);
  return writer.blob(data);
}

/** Given `from` and `seq`, it reads only a body, as a node publishes it. */
export function readEnvelope(
  reader: Reader,
  limits: Limits,
  from: Peer = readPeer(reader),
  seq: number = reader.uint(),
): Envelope {
  const flags = reader.byte();
  const topic = readText(reader, limits);
  const attrs = new Map<string, Scalar>();
  readList(reader, limits, 'maxAttrs', () => {
    const name = readText(reader, limits);
    const value = readScalar(reader, limits);
    if (value === undefined) throw malformed('an attribute has no value');
    attrs.set(name, value);
  });
  const extent = flags & Flag.Extent ? readNumber(reader, limits) : undefined;
  if (extent !== undefined && extent < 0) throw malformed('an extent is negative');
  const after = flags & Flag.After ? { topic: readText(reader, limits), key: readText(reader, limits) } : undefined;
  return {
    from,
    seq,
    topic,
    attrs,
    extent,
    after,
    canWait: (flags & Flag.CanWait) > 0,
    isForHolders: (flags & Flag.ForHolders) > 0,
    needsSight: (flags & Flag.NeedsSight) > 0,
    followsDeletes: (flags & Flag.FollowsDeletes) > 0,
    data: reader.blob(),
  };
}

export function isEngineTopic(topic: string): boolean {
  return topic[0] === '$';
}
