// A row: the broker's record of one state.

import { malformed } from '../../protocol/codec/malformed.js';
import type { AttrSource, Scalar } from '../../protocol/codec/scalars.js';
import type { Limits } from '../../protocol/limits.js';
import { removalOf } from '../../protocol/pubsub/derived-fields.js';
import { isEngineTopic, type Peer } from '../../protocol/pubsub/events.js';
import { BOUND, type Field, isSameField } from '../../protocol/pubsub/fields.js';
import { componentOf, type LeaveReason, NO_FIELDS } from '../../protocol/pubsub/records.js';
import { TILE } from '../../protocol/pubsub/tile-attribute.js';
import { WALL } from '../../protocol/pubsub/wall-attribute.js';
import { historyOf, type PatchHistory, patchSince } from './patch-history.js';
import { ownCopyOf, RowFields } from './row-fields.js';

/** What tells one state from every other, on every broker. */
export interface Identity {
  readonly topic: string;
  readonly key: string;
  readonly from: Peer;
  readonly serial: number;
}

/** What a row knows of the `PeerBroker` that sent it. */
interface Origin {
  readonly id: string;
  readonly isDoubted: boolean;
  readonly hasDeparted: boolean;
  readonly inForce: number;
  readonly quietBeats: number;
}

interface RecentChange {
  readonly field: Field;
  rev: number;
  readonly history: PatchHistory | undefined;
}

/** A receiver that has missed changes to more than this many distinct fields is sent the whole state. */
const MAX_RECENT_FIELDS = 64;
/** A field that has been removed is charged to nobody, so removals are remembered only up to about this much memory. */
const REMOVAL_BYTES = 1024;
const FEW_FIELDS = 8;
const NO_CHANGES: readonly never[] = [];

/**
 * One state in the table. The row does not contain its pose or its revision, which change with every move: those are in
 * the table's arrays, at index `id`.
 */
export class Row implements Identity, AttrSource {
  readonly id: number;
  readonly topic: string;
  readonly key: string;
  readonly from: Peer;
  readonly serial: number;
  /** Published by a node of this broker. */
  readonly isLocal: boolean;
  readonly fields = new RowFields();
  /**
   * The epoch says when the row's key was granted, and the incarnation which hello of its node brought it. Both are
   * sent to peer brokers, so that every table's `KeyArbiter` decides alike.
   */
  epoch = 0;
  incarnation = 0;
  /**
   * The row's first revision. Revisions go on rising when an id is reused, so any lower revision belonged to an earlier
   * row.
   */
  firstRev = 0;
  isVisible = false;
  /** A later copy of the state exists, from another broker or another node, so this one is not shown. */
  isOutdated = false;
  /** The row's publisher has dropped it, but it stays visible until the later copy of the state arrives. */
  isOrphan = false;
  /**
   * Above 0 if its publisher deleted it while it was visible, so that every write that it has was allowed, and may be
   * shown. It is the table's count of `deletions` with this one.
   */
  deletion = 0;
  /** The later copy of the state that took this one's place. It is kept for as long as this row is. */
  successor: Row | undefined;
  onHidden: ((row: Row) => void) | undefined;
  /** The peer broker that sent the row. A local row has none. */
  origin: Origin | undefined;
  /** What a watch that loses this row is told. */
  leaveReason: LeaveReason = 'out-of-view';
  /** How many feeds give this row a slot. */
  slots = 0;
  /**
   * Counts the row's publisher, each slot that it has, each stream that has marked it as changed, and the row whose
   * `successor` it is. At zero, `id` may be reused.
   */
  refCount = 1;
  /** The id of the node that may see the row's private fields. */
  boundTo: Scalar | undefined;
  /** Its `TILE` attribute, which every watch of tiles reads at every tick. */
  tile: Scalar | undefined;
  hasWall = false;
  readonly #table: { readonly poses: Float64Array };
  /** The latest change of each field that changed after revision `#recentSince`, oldest first. */
  #recent: readonly RecentChange[] = NO_CHANGES;
  #recentSince = 0;

  constructor(table: { readonly poses: Float64Array }, id: number, identity: Identity, isLocal: boolean) {
    this.#table = table;
    this.id = id;
    this.topic = identity.topic;
    this.key = identity.key;
    this.from = identity.from;
    this.serial = identity.serial;
    this.isLocal = isLocal;
  }

  /** If the state has been deleted, the copy that has its last write: this row, or one that has succeeded it. */
  get lastCopy(): Row | undefined {
    let row: Row = this;
    while (row.successor) row = row.successor;
    return row.deletion > 0 ? row : undefined;
  }

  get(name: string): Scalar | undefined {
    const component = componentOf(name);
    const value = component < 0 ? Number.NaN : this.#table.poses[4 * this.id + component];
    return Number.isNaN(value) ? this.fields.attr(name) : value;
  }

  /** Takes fields as of revision `rev`, copying them out of their frame, and returns whether any was new. */
  merge(fields: readonly Field[], isWhole: boolean, rev: number, limits: Limits): boolean {
    if (fields.length === 0 && !isWhole) return false;
    // An engine's attributes may be numbers that the row keeps a copy of, such as its tile.
    const numbers =
      isWhole || this.tile !== undefined || this.boundTo !== undefined || !areFewAndDistinct(fields)
        ? undefined
        : this.fields.setNumbers(fields);
    if (numbers) return this.#noteNumbers(numbers, rev);
    const names = new Set(fields.map(nameOf));
    if (names.size < fields.length) throw malformed('a change names one field twice');
    const incoming = fields.map(ownCopyOf);
    for (const field of isWhole ? this.fields.all() : NO_FIELDS) {
      if (!names.has(nameOf(field))) incoming.push(removalOf(field));
    }
    const changed = this.fields.merge(incoming, limits);
    if (changed.length === 0) return false;
    const before = this.boundTo;
    this.tile = this.fields.attr(TILE);
    this.hasWall = this.fields.attr(WALL) !== undefined;
    this.boundTo = isEngineTopic(this.topic) ? this.fields.attr(BOUND) : undefined;
    // With no slot there is no receiver to bring up to date. A row that is bound anew is sent whole, which gives its
    // private fields to the one node and takes them from the other.
    if (this.slots === 0 || this.boundTo !== before) {
      this.#recent = NO_CHANGES;
      this.#recentSince = rev;
    } else this.#remember(changed, fields, rev);
    return true;
  }

  /**
   * As the rest of `merge`, for what `setNumbers` has changed. A tracker changes the same attributes each time, so their
   * recent changes are written over: new ones would live just long enough to be dear to the garbage collector.
   */
  #noteNumbers(changed: readonly Field[], rev: number): boolean {
    if (changed.length === 0) return false;
    const recent = this.#recent as RecentChange[];
    if (this.slots === 0) {
      this.#recent = NO_CHANGES;
      this.#recentSince = rev;
      return true;
    }
    for (let k = 0; k < changed.length; k++) {
      const field = changed[k];
      let at = recent.length - 1;
      while (at >= 0 && !isSameField(recent[at].field, field)) at--;
      if (at < 0) {
        this.#remember(changed.slice(k).map(ownCopyOf), NO_FIELDS, rev);
        break;
      }
      const change = recent[at];
      change.field.bytes.set(field.bytes);
      (change.field as { value: Field['value'] }).value = field.value;
      change.rev = rev;
      for (; at + 1 < recent.length; at++) recent[at] = recent[at + 1];
      recent[at] = change;
    }
    return true;
  }

  /** `sent` has the same fields as they came, with their patches. */
  #remember(changed: readonly Field[], sent: readonly Field[], rev: number): void {
    const isKept = ({ field }: { field: Field }): boolean => !changed.some((other) => isSameField(other, field));
    const recent = this.#recent.filter(isKept);
    const patched = sent.filter(({ patch }) => patch);
    for (const field of changed) {
      const source = patched.find((each) => isSameField(each, field));
      const before = source && this.#recent.find((change) => isSameField(change.field, field));
      recent.push({ field, rev, history: source && historyOf(source, before?.rev ?? 0, before?.history) });
    }
    let first = recent.length;
    let room = REMOVAL_BYTES + this.fields.weight / 8;
    for (; first > 0 && recent.length - first < MAX_RECENT_FIELDS; first--) {
      const { isRemoved, bytes } = recent[first - 1].field;
      if (isRemoved) room -= 256 + 3 * bytes.length;
      if (room < 0) break;
    }
    const forgotten = recent.splice(0, first);
    this.#recentSince = forgotten.at(-1)?.rev ?? this.#recentSince;
    // A copy has no room to spare.
    this.#recent = recent.slice();
  }

  /**
   * The fields that changed after revision `rev`, or `undefined` if that is too long ago to tell. With `mayPatch`, some
   * may be patches on their values at that revision.
   */
  changedSince(rev: number, mayPatch: boolean): readonly Field[] | undefined {
    if (rev < this.#recentSince) return undefined;
    const recent = this.#recent;
    if (recent.length === 0 || recent[recent.length - 1].rev <= rev) return NO_FIELDS;
    const later = recent[0].rev > rev ? recent : recent.filter((change) => change.rev > rev);
    return later.map(({ field, history }) => (history && mayPatch ? patchSince(field, history, rev) : field));
  }
}

function nameOf({ audience, name }: Field): string {
  return audience + name;
}

function areFewAndDistinct(fields: readonly Field[]): boolean {
  if (fields.length > FEW_FIELDS) return false;
  for (let i = 1; i < fields.length; i++)
    for (let j = 0; j < i; j++) if (isSameField(fields[i], fields[j])) return false;
  return true;
}
