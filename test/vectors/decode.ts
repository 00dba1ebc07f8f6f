// Splits the frames of one direction of a connection into messages, and names their parts as the manual does.

import { SlotTable } from '../../client-sdk/pubsub/slot-table.js';
import { Reader } from '../../protocol/codec/bytes.js';
import { unpack } from '../../protocol/codec/values.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { Down, FIRST_BARE_TICK, Up } from '../../protocol/messages.js';
import { readClaimOptions } from '../../protocol/pubsub/claim-options.js';
import { readEnvelope } from '../../protocol/pubsub/events.js';
import { dataOf, isPatch, packedOf } from '../../protocol/pubsub/fields.js';
import { readFilter } from '../../protocol/pubsub/filter.js';
import { type Change, Other, POSE_COMPONENTS, readChange, readRecords } from '../../protocol/pubsub/records.js';
import { Predictor } from '../../protocol/pubsub/steps.js';
import { readWatchSpec } from '../../protocol/pubsub/watch-spec.js';
import type { Json } from '../../tooling/conform/judging.js';

type Read = (reader: Reader) => unknown;

const [byte, uint, float, text, blob] = ['byte', 'uint', 'float', 'text', 'blob'].map(
  (type): Read =>
    (reader) =>
      reader[type](),
);
const data: Read = (reader) => unpack(reader.blob());
const list =
  (item: Read): Read =>
  (reader) =>
    Array.from({ length: reader.uint() }, () => item(reader));
const parts = (layout: Record<string, Read>) => (reader: Reader) =>
  Object.fromEntries(Object.entries(layout).map(([name, read]) => [name, read(reader)]));

export const filter: Read = (reader) => readFilter(reader, NO_LIMITS);
export const spec: Read = (reader) => withoutFalse(readWatchSpec(reader, NO_LIMITS));
export function event(reader: Reader) {
  const { from: _from, seq: _seq, ...body } = readEnvelope(reader, NO_LIMITS, { nodeId: '', user: undefined }, 0);
  return { ...withoutFalse(body), data: unpack(body.data) };
}
const peer = parts({ nodeId: text, user: text });
const envelope: Read = (reader) => parts({ from: peer, seq: uint, event })(new Reader(reader.blob()));

const withoutFalse = (value: object) => Object.fromEntries(Object.entries(value).filter(([, each]) => each !== false));

const id = uint;
const FROM_NODE = {
  Hello: { version: uint, secret: blob, incarnation: uint, session: text, received: uint, wasSent: byte, token: text },
  Publish: { seq: uint, event },
  Subscribe: { id, revision: uint, topic: text, filter },
  Watch: { id, revision: uint, spec },
  Close: { id },
  Held: { id, keys: list(text) },
  Announced: { number: uint },
  Flush: { token: uint },
  Ack: { number: uint },
  Ping: {},
  Pong: {},
  Bye: {},
  Map: { id, world: text },
  Accept: { id, key: text },
  Lookup: { id, states: list(parts({ key: text, nodeId: text, serial: uint })) },
  TransferTokens: { slot: uint, revision: uint, tokens: list(text) },
  Token: { token: text },
  Features: { bits: uint },
  Echo: { sinceMs: uint, heldMs: uint },
  User: { isGuest: byte, name: text },
  RenewToken: { id, token: text },
  Leaving: {},
  Players: {
    id,
    world: text,
    questions: list(parts({ kind: byte, node: text, waitedMs: uint, join: uint, lostId: text })),
  },
  Locate: { id, world: text, isCaching: byte, ids: list(text) },
  Join: { id, world: text, kind: byte, data },
  Leave: { world: text, endsIt: byte },
  Serve: { id, pattern: text, isOn: byte },
  Grant: { id, world: text, grants: data },
  Stamp: { id, world: text },
};

const FROM_BROKER = {
  Welcome: { data },
  Refused: { code: text, message: text },
  Gap: { number: uint },
  Ready: { id, revision: uint },
  Granted: { serial: uint },
  Lost: { serial: uint, code: text },
  Tombstone: { id, key: text, reason: byte },
  Flushed: { token: uint },
  Ack: { seq: uint },
  Ping: {},
  Pong: {},
  Reply: { id, blob },
  Invite: { id, key: text },
  Piece: { moreFollow: byte, blob },
  Move: { urls: list(text) },
  Rest: { id, key: text, x: float, y: float },
  TransferTokensSet: { serial: uint, revision: uint },
  ShortEvent: { ids: list(uint), data: blob, slot: uint },
  Renew: {},
  Denied: { kind: byte, number: uint, revision: uint, code: text, message: text },
  Slowed: { message: text },
  Mark: { value: uint },
  Regranted: {},
  World: { data },
};

function changeOf({ isWhole, isAbsolute, hasSameAttrs, lanes, fields }: Change) {
  const named = POSE_COMPONENTS.flatMap((name, at) =>
    lanes[at] === undefined || (isWhole && Number.isNaN(lanes[at]))
      ? []
      : [[name, Number.isNaN(lanes[at]) ? null : lanes[at]]],
  );
  return {
    ...withoutFalse({ isWhole, isAbsolute, hasSameAttrs }),
    pose: Object.fromEntries(named),
    fields: fields.map((field) => ({
      kind: field.audience,
      name: field.name,
      ...(isPatch(field) ? { patch: packedOf(field) } : { value: field.isData ? dataOf(field) : field.value }),
    })),
  };
}

export class Decoder {
  readonly #slots = new SlotTable();
  readonly #predictor = new Predictor();
  #pieces: Uint8Array[] = [];

  constructor(
    readonly isFromNode: boolean,
    readonly tickMs: number,
  ) {}

  /** What a node holds after the Ticks so far. */
  get states() {
    return this.#slots.entries.flatMap((entry) => {
      if (!entry) return [];
      const { slot, key, from, serial, x, y, heading, z, attrs, data, secrets } = entry;
      return { slot, key, from, serial, x, y, heading, z, attrs, data, boundData: secrets };
    });
  }

  read(frame: Uint8Array): { kind: string; bytes: Uint8Array; value: Json }[] {
    const [reader, messages] = [new Reader(frame), [] as ReturnType<Decoder['read']>];
    while (!reader.done) {
      const start = reader.at;
      const [kind, value] = this.#message(reader);
      messages.push({ kind, bytes: frame.slice(start, reader.at), value });
      if (kind !== 'Piece') continue;
      this.#pieces.push(value.blob);
      if (!value.moreFollow) messages.push(...this.read(new Uint8Array(Buffer.concat(this.#pieces.splice(0)))));
    }
    return messages;
  }

  #message(reader: Reader): [string, Json] {
    if (!this.isFromNode && reader.bytes[reader.at] >= FIRST_BARE_TICK)
      return ['Tick', this.#tick(reader, this.tickMs)];
    const op = reader.byte();
    const kind = Object.entries(this.isFromNode ? Up : Down).find(([, each]) => each === op)?.[0] ?? `op ${op}`;
    if (kind === 'Tick') return [kind, this.#tick(reader, reader.uint())];
    if (kind === 'States') return [kind, { records: this.#records(reader) }];
    if (kind === 'Event') {
      const head = parts({ number: uint, ids: list(uint) })(reader);
      return [kind, (head.ids as number[]).length > 0 ? { ...head, envelope: envelope(reader) } : head];
    }
    const layout = (this.isFromNode ? FROM_NODE : FROM_BROKER)[kind];
    if (!layout) throw new Error(`${kind} has no layout here`);
    return [kind, parts(layout)(reader)];
  }

  #tick(reader: Reader, ms: number) {
    this.#predictor.timeMs += ms;
    return { ms, records: this.#records(reader) };
  }

  #records(reader: Reader): object[] {
    const [records, slots] = [[] as object[], this.#slots];
    const apply = (slot: number, change: Change) =>
      slots.entries[slot]?.apply(change, (_, error) => {
        throw error;
      });
    const open = (slot: number): object => {
      if (this.isFromNode) {
        const opening = parts({ topic: text, key: text, serial: uint })(reader);
        const claim = withoutFalse(readClaimOptions(reader, NO_LIMITS));
        return { ...opening, claim, change: changeOf(readChange(reader, NO_LIMITS)) };
      }
      const [entry, change] = [slots.open(slot, reader), readChange(reader, NO_LIMITS)];
      apply(slot, change);
      if (change.hasSameAttrs) entry.attrs = slots.lastAttrs;
      slots.lastAttrs = entry.attrs;
      return { key: entry.key, from: entry.from, serial: entry.serial, change: changeOf(change) };
    };
    const others: Record<string, (slot: number) => object> = {
      Open: open,
      Drop(slot) {
        slots.entries[slot] = undefined;
        return { reason: reader.byte() };
      },
      Join: () => ({ id: reader.uint() }),
      Part: () => ({ reason: reader.byte(), id: reader.uint() }),
      Last: () => ({}),
      Incarnation: () => ({ incarnation: reader.uint() }),
      Scale: (slot) => {
        const ms = reader.uint();
        this.#predictor.scale(slot, ms);
        return { ms };
      },
      Skippable: () => ({ blob: reader.blob() }),
    };
    const sink = {
      move(slot: number, ...step: number[]) {
        records.push({ record: 'Move', slot, step });
        for (const [at, by] of step.entries()) slots.poses[4 * slot + at] += by;
      },
      change(slot: number, change: Change) {
        records.push({ record: 'Change', slot, change: changeOf(change) });
        apply(slot, change);
      },
      other(slot: number, op: number) {
        const record = Object.entries(Other).find(([, each]) => each === op)?.[0] as string;
        records.push({ record, slot, ...others[record](slot) });
      },
    };
    readRecords(reader, sink, NO_LIMITS, this.#predictor);
    return records;
  }
}
