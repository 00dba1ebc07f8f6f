// What a node holds of the states that its broker has sent it.

import { withRoom } from '../../base/arrays.js';
import { invariant, isChecking } from '../../base/invariant.js';
import type { Reader } from '../../protocol/codec/bytes.js';
import { malformed } from '../../protocol/codec/malformed.js';
import type { Scalar } from '../../protocol/codec/scalars.js';
import { EMPTY, revised } from '../../protocol/pubsub/data.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { Audience, dataOf, type Field, isPatch } from '../../protocol/pubsub/fields.js';
import { baseIn, type PatchBases, patchedField, withBase } from '../../protocol/pubsub/patches.js';
import { readPublisher } from '../../protocol/pubsub/publishers.js';
import type { Data, Seen } from '../../protocol/pubsub/pubsub.js';
import { applyPose, type Change, type LeaveReason } from '../../protocol/pubsub/records.js';
import { Predictor } from '../../protocol/pubsub/steps.js';

/**
 * The slots of one connection. Poses lie side by side, and a slot that one watch alone holds has a short cut to that
 * watch's handle; so a plain move touches nothing scattered in memory but the user's own object.
 */
export class SlotTable<W> {
  readonly entries: (ReceivedState<W> | undefined)[] = [];
  /** Four numbers per slot, NaN where there is none. */
  poses = new Float64Array(4 * 8);
  readonly soleWatches: (W | undefined)[] = [];
  readonly soleHandles: unknown[] = [];
  readonly predictor = new Predictor();
  /** Those of the last state that was opened, which the next may leave out. */
  lastAttrs: Seen['attrs'] = EMPTY;
  #lastFrom: Peer | undefined;

  /** Reads an Open record up to its change. */
  open(slot: number, reader: Reader): ReceivedState<W> {
    const key = reader.text();
    this.#lastFrom = readPublisher(reader, this.#lastFrom);
    if (slot > this.entries.length || !this.#lastFrom) throw malformed('a slot is out of order');
    if (isChecking) invariant(!this.entries[slot], 'a slot is dropped before it is reused');
    const entry = new ReceivedState(this, slot, key, this.#lastFrom, reader.uint());
    this.poses = withRoom(this.poses, 4 * slot + 4);
    this.entries[slot] = entry;
    this.setSole(slot, undefined);
    return entry;
  }

  setSole(slot: number, member: WatchMember<W> | undefined): void {
    this.soleWatches[slot] = member?.watch;
    this.soleHandles[slot] = member?.handle;
  }
}

/** A state that the broker has given a slot. All the node's watches that hold it share this one copy. */
export class ReceivedState<W> implements Seen {
  readonly key: string;
  readonly from: Peer;
  readonly serial: number;
  readonly table: SlotTable<W>;
  readonly slot: number;
  attrs: Readonly<Record<string, Scalar>> = EMPTY;
  data: Data = EMPTY;
  secrets: Data = EMPTY;
  /** The head of a list, linked by `next`, since nearly always it has one member. */
  firstMember: WatchMember<W> | undefined = undefined;
  isDirty = false;
  isLast = false;
  /** Rises when its publisher changes broker. */
  incarnation = 0;
  #bases: PatchBases = undefined;

  constructor(table: SlotTable<W>, slot: number, key: string, from: Peer, serial: number) {
    this.table = table;
    this.slot = slot;
    this.key = key;
    this.from = from;
    this.serial = serial;
  }

  get x(): number | undefined {
    return this.#component(0);
  }

  get y(): number | undefined {
    return this.#component(1);
  }

  get heading(): number | undefined {
    return this.#component(2);
  }

  get z(): number | undefined {
    return this.#component(3);
  }

  apply(change: Change, unreadable: (field: Field, error: unknown) => void): void {
    const { fields, isWhole } = change;
    applyPose(this.table.poses, 4 * this.slot, change);
    const attrs: [string, Scalar | undefined][] = [];
    const data: [string, unknown][] = [];
    const secrets: [string, unknown][] = [];
    if (isWhole) this.#bases = undefined;
    for (const sent of fields) {
      const field = isPatch(sent) ? patchedField(sent, baseIn(this.#bases, sent)) : sent;
      this.#bases = withBase(this.#bases, field);
      try {
        if (field.isData) (field.audience === Audience.Bound ? secrets : data).push([field.name, dataOf(field)]);
        else attrs.push([field.name, field.value]);
      } catch (error) {
        unreadable(field, error);
      }
    }
    if (isWhole || attrs.length > 0) this.attrs = revised(this.attrs, attrs, isWhole);
    if (isWhole || data.length > 0) this.data = revised(this.data, data, isWhole);
    if (isWhole || secrets.length > 0) this.secrets = revised(this.secrets, secrets, isWhole);
  }

  #component(index: number): number | undefined {
    const value = this.table.poses[4 * this.slot + index];
    return Number.isNaN(value) ? undefined : value;
  }
}

/** One stay of a state in one watch. It outlasts its entry when the state is sent again, as after a reconnect. */
export class WatchMember<W> {
  readonly watch: W;
  entry: ReceivedState<W>;
  next: WatchMember<W> | undefined = undefined;
  /** The observer's own, from its `enter`. */
  handle: unknown = undefined;
  hasEntered = false;
  /** The part of the entry's data that the watch asked for, and the data that it was picked from. */
  data: Data = EMPTY;
  source: Data | undefined = undefined;
  /** Set while a leave is waiting to be fired. */
  leaving: LeaveReason | undefined = undefined;

  constructor(watch: W, entry: ReceivedState<W>) {
    this.watch = watch;
    this.entry = entry;
    this.bind(entry);
  }

  bind(entry: ReceivedState<W>): void {
    this.entry = entry;
    this.next = entry.firstMember;
    entry.firstMember = this;
    entry.table.setSole(entry.slot, undefined);
  }

  /** `next` is left as it is, so that a walk along the list may go on from here. */
  unbind(): void {
    const { entry } = this;
    entry.table.setSole(entry.slot, undefined);
    if (entry.firstMember === this) entry.firstMember = this.next;
    for (let member = entry.firstMember; member; member = member.next)
      if (member.next === this) member.next = this.next;
  }
}
