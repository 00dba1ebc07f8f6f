import { EMPTY, revised } from '../../protocol/data.js';
import type { Peer } from '../../protocol/events.js';
import { dataOf, type Field } from '../../protocol/fields.js';
import type { Data, Seen } from '../../protocol/pubsub.js';
import type { Change, LeaveReason } from '../../protocol/records.js';
import type { Scalar } from '../../protocol/scalars.js';

function laneValue(old: number | undefined, { isAbsolute, lanes }: Change, lane: number): number | undefined {
  const value = lanes[lane];
  if (value === undefined) return old;
  if (!isAbsolute) return old === undefined ? old : old + value;
  return Number.isNaN(value) ? undefined : value;
}

/** A state that the broker has given a slot. All the node's watches that hold it share this one copy. */
export class Entry<W> implements Seen {
  readonly key: string;
  readonly from: Peer;
  readonly serial: number;
  x: number | undefined = undefined;
  y: number | undefined = undefined;
  heading: number | undefined = undefined;
  z: number | undefined = undefined;
  attrs: Readonly<Record<string, Scalar>> = EMPTY;
  data: Data = EMPTY;
  /** The head of a list, linked by `next`, since nearly always it has one member. */
  firstMember: Member<W> | undefined = undefined;
  isDirty = false;

  constructor(key: string, from: Peer, serial: number) {
    this.key = key;
    this.from = from;
    this.serial = serial;
  }

  apply(change: Change, unreadable: (field: Field, error: unknown) => void): void {
    const { fields, isWhole } = change;
    this.x = laneValue(this.x, change, 0);
    this.y = laneValue(this.y, change, 1);
    this.heading = laneValue(this.heading, change, 2);
    this.z = laneValue(this.z, change, 3);
    const attrs: [string, Scalar | undefined][] = [];
    const data: [string, unknown][] = [];
    for (const field of fields) {
      try {
        if (field.isData) data.push([field.name, dataOf(field)]);
        else attrs.push([field.name, field.value]);
      } catch (error) {
        unreadable(field, error);
      }
    }
    if (isWhole || attrs.length > 0) this.attrs = revised(this.attrs, attrs, isWhole);
    if (isWhole || data.length > 0) this.data = revised(this.data, data, isWhole);
  }
}

/** One stay of a state in one watch. It outlasts its entry when the state is sent again, as after a reconnect. */
export class Member<W> {
  readonly watch: W;
  entry: Entry<W>;
  next: Member<W> | undefined = undefined;
  /** The observer's own, from its `enter`. */
  handle: unknown = undefined;
  hasEntered = false;
  /** The part of the entry's data that the watch asked for, and the data that it was picked from. */
  data: Data = EMPTY;
  source: Data | undefined = undefined;
  /** Set while a leave is waiting to be fired. */
  leaving: LeaveReason | undefined = undefined;

  constructor(watch: W, entry: Entry<W>) {
    this.watch = watch;
    this.entry = entry;
    this.bind(entry);
  }

  bind(entry: Entry<W>): void {
    this.entry = entry;
    this.next = entry.firstMember;
    entry.firstMember = this;
  }

  /** `next` is left as it is, so that a walk along the list may go on from here. */
  unbind(): void {
    const { entry } = this;
    if (entry.firstMember === this) entry.firstMember = this.next;
    for (let member = entry.firstMember; member; member = member.next)
      if (member.next === this) member.next = this.next;
  }
}
