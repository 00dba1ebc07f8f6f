// Reads the states that a node or a peer broker sends into the table.

import type { EarshotError } from '../../base/errors.js';
import type { Reader } from '../../protocol/codec/bytes.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { checkLimit, isPastLimit, type Limits, stateWeight } from '../../protocol/limits.js';
import { stateIdOf } from '../../protocol/pubsub/events.js';
import { type Field, isPatch } from '../../protocol/pubsub/fields.js';
import { addressOf } from '../../protocol/pubsub/keys.js';
import { PATCHABLE_BYTES, patchedField } from '../../protocol/pubsub/patches.js';
import {
  type Change,
  type LeaveReason,
  Other,
  OUTDATED,
  type RecordSink,
  readChange,
  readReason,
  readRecords,
} from '../../protocol/pubsub/records.js';
import { readRecordsV2 } from '../../protocol/pubsub/records-v2.js';
import { Predictor } from '../../protocol/pubsub/steps.js';
import type { Counter } from '../traffic.js';
import type { ChangeCopies } from './change-copies.js';
import type { Identity, Row } from './row.js';
import type { StateTable } from './table.js';

/** What differs between taking states from a node and from a peer. */
export interface Source<O extends Identity> {
  readonly isLocal: boolean;
  /** Set for a node of an earlier release. */
  readonly sendsVersion2?: boolean;
  /** How large a record is read, if that is more than is accepted. */
  readonly readableLimits?: Limits;
  /** Set if the sender pays for the copies of its changes. */
  readonly copies?: ChangeCopies;
  /** Reads an Open record up to its change. */
  readOpening(reader: Reader): O;
  /** Throws if the change is no honest sender's, and returns an error if only this state is to be refused. */
  check?(change: Change, identity: Identity): EarshotError | undefined;
  /** Called when the sender's states have come to take more memory: see `Intake.weight`. Throws past the limit. */
  grown?(): void;
  /** The state is past a limit, and has no row any more. Its records are ignored until the sender drops it. */
  refused?(identity: Identity, error: EarshotError): void;
  /** Set if `revised` must be called for moves too. */
  readonly needsMoves?: boolean;
  /** Set if it must be called for changes to data too. */
  readonly needsData?: boolean;
  /** Called when the row's attributes may have changed, before any receiver is sent the change. */
  revised?(row: Row): void;
  /**
   * Called when the row has been given its opening value. `isNew` is false if the sender had announced the state before
   * a restart.
   */
  opened(row: Row, opening: O, isNew: boolean): void;
  /** The sender drops the row because a later copy exists. */
  outdated(row: Row): void;
  closed?(row: Row): void;
}

/**
 * A node's run of records is read in parts, so that other connections get a turn. A part ends after this many opens and
 * drops, or this many bytes.
 */
const PART_RECORDS = 256;
const PART_BYTES = 1 << 18;

/** A refused state keeps only its slot, so a node may have one such slot for this much of `maxHeldBytes`. */
const BYTES_PER_REFUSED_SLOT = 64;

const isAttribute = ({ isData }: Field): boolean => !isData;

/** Reads the records in which one node or peer broker opens, changes and drops its states, and applies them to the table. */
export class Intake<O extends Identity> implements RecordSink {
  /** What the sender's states count for against `maxHeldBytes`. */
  weight = 0;
  opensAndDrops = 0;
  /** Work that the sender's bytes do not show: the size of each value that it has patched, and a byte for each update. */
  impliedBytes = 0;
  readonly #table: StateTable;
  readonly #source: Source<O>;
  readonly #limits: Limits;
  readonly #counter: Counter;
  readonly #readable: Limits;
  readonly #predictor: Predictor | undefined;
  /** `null` is a state that has been refused. */
  #slots: (Row | null | undefined)[] = [];
  #rowCount = 0;
  /** Rows from before a restart that the sender has not announced again. */
  readonly #stale = new Map<string, Row>();
  #others = 0;
  #partStart = 0;
  /** The slot of the last record, while a run is partly read. */
  #pausedAt: number | undefined;
  #overheadBytes = 0;

  constructor(table: StateTable, source: Source<O>, limits: Limits, counter: Counter) {
    this.#table = table;
    this.#source = source;
    this.#limits = limits;
    this.#readable = source.readableLimits ?? limits;
    this.#counter = counter;
    this.#predictor = source.sendsVersion2 ? undefined : new Predictor();
  }

  /** True if the last `read` stopped within a run of records. The next `read` continues that run. */
  get isPaused(): boolean {
    return this.#pausedAt !== undefined;
  }

  read(reader: Reader): void {
    const counter = this.#counter;
    const start = reader.at - counter.membershipBytes;
    this.#others = this.#overheadBytes = 0;
    this.#partStart = reader.at + this.impliedBytes;
    const afterSlot = this.#pausedAt;
    this.#pausedAt = undefined;
    const count = this.#predictor
      ? readRecords(reader, this, this.#readable, this.#predictor, afterSlot)
      : readRecordsV2(reader, this, this.#readable, afterSlot);
    const end = this.isPaused ? reader.at : reader.at - 1;
    counter.addUpdates(count - this.#others, end - counter.membershipBytes - this.#overheadBytes - start);
    this.opensAndDrops += this.#others;
    if (this.#predictor) this.impliedBytes += count - this.#others;
  }

  pausesAt(slot: number, reader: Reader): boolean {
    const isDue = this.#others >= PART_RECORDS || reader.at + this.impliedBytes - this.#partStart > PART_BYTES;
    if (isDue && this.#source.isLocal && !reader.done) this.#pausedAt = slot;
    return this.isPaused;
  }

  /** The sender will announce its states afresh. Meanwhile its rows stay in the table, and are marked as stale. */
  restart(): void {
    this.#pausedAt = undefined;
    for (const row of this.#slots) {
      if (!row) continue;
      const address = addressOf(row.topic, row.key);
      const twin = this.#stale.get(address);
      // Of two states with one key, at most one was granted.
      if (twin) this.#destroy(twin.isVisible ? row : twin, 'destroyed');
      if (!twin?.isVisible) this.#stale.set(address, row);
    }
    this.#slots = [];
  }

  /** The sender has announced all the states that it has, so the rows that are still stale are destroyed. */
  dropStale(reason: LeaveReason): void {
    for (const row of this.#stale.values()) this.#destroy(row, reason);
    this.#stale.clear();
  }

  /** Tries again to show each of the sender's rows that is hidden because another row has its key. */
  showHidden(): void {
    for (const row of this.#slots) if (row && !row.isVisible) this.#table.show(row, row.epoch);
  }

  close(reason: LeaveReason): void {
    this.restart();
    this.dropStale(reason);
  }

  move(slot: number, dx: number, dy: number, dHeading: number, dz: number): void {
    const row = this.rowAt(slot);
    if (!row) return;
    this.#table.move(row, dx, dy, dHeading, dz);
    this.#source.copies?.moved(row);
    if (this.#source.needsMoves) this.#source.revised?.(row);
  }

  change(slot: number, sent: Change): void {
    const row = this.rowAt(slot);
    if (!row) return;
    const change = sent.fields.some(isPatch) ? this.#patched(row, sent) : sent;
    const before = row.fields.weight;
    const excess = this.#source.check?.(change, row);
    try {
      if (excess) throw excess;
      this.#table.change(row, change, this.#limits);
      this.weight += row.fields.weight - before;
      if (change.isWhole || row.fields.weight > before) this.#source.grown?.();
    } catch (error) {
      this.#refuse(slot, row, error);
      return;
    }
    const { needsMoves, needsData, copies } = this.#source;
    copies?.changed(row, change.fields);
    if (needsMoves || needsData || change.isWhole || change.fields.some(isAttribute)) this.#source.revised?.(row);
  }

  other(slot: number, op: number, reader: Reader): void {
    const start = reader.at - 2;
    if (op === Other.Skippable && !this.#source.isLocal) return void reader.blob();
    if (op !== Other.Open && op !== Other.Drop) throw malformed('unknown record');
    const row = op === Other.Open ? this.#open(slot, reader) : this.#drop(slot, reader);
    this.#others++;
    if (row?.isLocal && !this.#table.isCounted(row.topic)) this.#overheadBytes += reader.at - start;
    else this.#counter.add(op === Other.Open ? 'enter' : 'leave', reader.at - start);
  }

  /** The change with whole values in place of its patches. Together they may be no larger than a state. */
  #patched(row: Row, change: Change): Change {
    let roomBytes = this.#readable.maxDataBytes;
    const fields = change.fields.map((sent) => {
      if (!isPatch(sent)) return sent;
      const base = row.fields.packedLike(sent);
      // The patch is passed on, and no node keeps a smaller value to apply it to.
      const field = patchedField(sent, base && base.length >= PATCHABLE_BYTES ? base : undefined, roomBytes);
      roomBytes -= field.packedLength;
      this.impliedBytes += field.packedLength;
      return field;
    });
    return { ...change, fields };
  }

  #open(slot: number, reader: Reader): Row | null {
    const { maxStates, maxHeldBytes } = this.#limits;
    // Senders hand slots out densely, so the count of slots is the most states that they have had at once.
    if (slot > this.#slots.length || this.#slots[slot] !== undefined)
      throw malformed('a slot is in use or out of order');
    if (slot > maxStates + maxHeldBytes / BYTES_PER_REFUSED_SLOT)
      checkLimit(this.#limits, 'maxStates', slot + 1, 'states and objects');
    const opening = this.#source.readOpening(reader);
    const change = readChange(reader, this.#readable);
    if (!change.isWhole) throw malformed('a state opens with a partial change');
    const known = this.#takeStale(opening);
    try {
      this.#slots[slot] = known ?? this.#create(opening);
    } catch (error) {
      this.#refuse(slot, opening, error);
    }
    this.change(slot, change);
    const row = this.rowAt(slot);
    if (row) this.#source.opened(row, opening, !known);
    return row;
  }

  #create(opening: O): Row {
    // Senders announce their oldest states first, so a row that is still stale when a new state comes has been deleted.
    if (this.#rowCount >= this.#limits.maxStates) this.dropStale('destroyed');
    checkLimit(this.#limits, 'maxStates', this.#rowCount + 1, 'states and objects');
    const row = this.#table.create(opening, this.#source.isLocal);
    this.#rowCount++;
    this.weight += stateWeight(row);
    return row;
  }

  #refuse(slot: number, identity: Identity, error: unknown): void {
    if (!this.#source.refused || !isPastLimit(error)) throw error;
    this.#source.refused(identity, error);
    const row = this.#slots[slot];
    this.#slots[slot] = null;
    if (!row) return;
    // It is hidden first, or the write that was refused would be shown as its last.
    this.#table.hide(row, 'destroyed');
    this.#destroy(row, 'destroyed');
  }

  #drop(slot: number, reader: Reader): Row | null {
    const row = this.rowAt(slot);
    let reason: LeaveReason = 'out-of-view';
    if (reader.bytes[reader.at] === OUTDATED) {
      reader.skip(1);
      if (row) this.#source.outdated(row);
    } else reason = readReason(reader);
    this.#slots[slot] = undefined;
    if (row) this.#source.copies?.dropped(row);
    if (row) this.#destroy(row, row.isLocal ? 'destroyed' : reason);
    return row;
  }

  #takeStale(identity: Identity): Row | undefined {
    if (this.#stale.size === 0) return undefined;
    const address = addressOf(identity.topic, identity.key);
    const row = this.#stale.get(address);
    this.#stale.delete(address);
    if (!row || stateIdOf(row) === stateIdOf(identity)) return row;
    this.#destroy(row, 'destroyed');
    return undefined;
  }

  /** `null` if the state in the slot has been refused. */
  rowAt(slot: number): Row | null {
    const row = this.#slots[slot];
    if (row === undefined) throw malformed('a record names an empty slot');
    return row;
  }

  #destroy(row: Row, reason: LeaveReason): void {
    this.#rowCount--;
    this.weight -= stateWeight(row) + row.fields.weight;
    this.#table.destroy(row, reason);
    this.#source.closed?.(row);
  }
}
