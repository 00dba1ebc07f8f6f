// A receiver's slots: the small numbers that name rows on its connection.

import { withRoom } from '../../base/arrays.js';
import { invariant, isChecking } from '../../base/invariant.js';
import { Audience, type Field } from '../../protocol/pubsub/fields.js';
import { type FrameWriter, Kind, NO_FIELDS, Other, OUTDATED, writeWhole } from '../../protocol/pubsub/records.js';
import { Backlog } from './backlog.js';
import { CensoredSlots, isSameProjection, type StateCensor } from './censored-slots.js';
import type { Row } from './row.js';
import { FOR_ANY_NODE, FOR_BOUND_NODE, FOR_PEERS, type Projection } from './row-fields.js';
import type { Stream } from './stream.js';
import { Union } from './unions.js';

export type { Projection };

/** A short record has a head of one byte and a body of up to 32 bytes, which is copied four bytes at a time. */
const SHORT_RECORD_BYTES = 33;
const MAX_SHORT_GAP = 15;

/**
 * The rows that one receiver holds, and the writer of the records that open, update and drop them. `StateTable`
 * explains the arrays.
 */
export class Slots {
  rowIds = new Int32Array(16);
  revs = new Float64Array(16);
  /** How many watches hold each slot. */
  uses = new Int32Array(16);
  /** Called with a slot whose row changed only in ways that this receiver is not sent. */
  onPassedOver: ((slot: number) => void) | undefined;
  readonly #stream: Stream;
  readonly #byRow = new Map<number, number>();
  /** Has every slot that may be sent less than all its data: by its watches' choice, or as it is censored. */
  #projections: Map<number, Projection> | undefined;
  #censored: CensoredSlots | undefined;
  readonly #free: number[] = [];
  readonly #nodeId: string | undefined;
  /** Slots whose rows are bound to the node with `#nodeId`, which is sent their private fields. */
  #bound: Set<number> | undefined;
  #backlog: Backlog | undefined;

  constructor(stream: Stream, nodeId: string | undefined) {
    this.#nodeId = nodeId;
    this.#stream = stream;
  }

  get size(): number {
    return this.#byRow.size;
  }

  get inUse(): Iterable<number> {
    return this.#byRow.values();
  }

  /** Made when a change is first paced, since most receivers never need it. */
  get backlog(): Backlog {
    if (!this.#backlog) {
      this.#backlog = new Backlog();
      for (const slot of this.#byRow.values()) this.#backlog.open(slot, 0);
    }
    return this.#backlog;
  }

  /**
   * Before a change is held back, saves the pose that the receiver has, since the stream forgets that pose when this
   * tick ends.
   */
  keepBaseline(slot: number): void {
    const { baseRevs, basePoses } = this.#stream;
    const id = this.rowIds[slot];
    if (this.revs[slot] === baseRevs[id]) this.backlog.save(slot, baseRevs[id], basePoses, 4 * id);
  }

  of(row: Row): number | undefined {
    return this.#byRow.get(row.id);
  }

  rowAt(slot: number): Row {
    return this.#stream.table.rows[this.rowIds[slot]] as Row;
  }

  projectionAt(slot: number): Projection {
    return this.#projections?.get(slot);
  }

  /** Applies a node's latest grants. Its watches must be woken, since rows may have to be sent again. */
  censorWith(censor: StateCensor): void {
    if (this.#censored) this.#censored.replace(censor);
    else if (censor.isInUse) this.#censored = new CensoredSlots(censor);
    else return;
    for (const slot of this.inUse) {
      this.#censored.add(slot, this.rowAt(slot));
      this.#setProjection(slot, this.projectionAt(slot));
    }
  }

  /** Gives a row a slot. Peers are also told its topic and rank, which a node has no need of. */
  open(row: Row, projection: Projection, isForPeer: boolean, out: FrameWriter): number {
    const slot = this.#free.pop() ?? this.#byRow.size;
    this.rowIds = withRoom(this.rowIds, slot + 1);
    this.revs = withRoom(this.revs, slot + 1);
    this.uses = withRoom(this.uses, slot + 1);
    if (isChecking) {
      invariant(row.isVisible && !this.#byRow.has(row.id), 'a slot is opened for a visible row that has none');
      invariant(this.uses[slot] === 0, 'no watch holds a free slot');
    }
    this.rowIds[slot] = row.id;
    this.#byRow.set(row.id, slot);
    this.#censored?.add(slot, row);
    this.#setProjection(slot, projection);
    this.#backlog?.open(slot, this.#stream.timeMs);
    row.slots++;
    row.refCount++;
    out.other(slot, Other.Open);
    if (isForPeer) out.text(row.topic).uint(row.epoch).uint(row.incarnation);
    row.writeHead(out);
    this.#writeWhole(slot, row, out);
    return slot;
  }

  drop(slot: number, isForPeer: boolean, out: FrameWriter): void {
    const row = this.rowAt(slot);
    if (isChecking) invariant(this.#byRow.get(row?.id) === slot, 'a slot that is dropped is open');
    out.other(slot, Other.Drop);
    if (isForPeer && row.isOutdated) out.byte(OUTDATED);
    else out.reason(row.leaveReason);
    this.#byRow.delete(row.id);
    this.#censored?.delete(slot);
    this.#setProjection(slot, undefined);
    this.#bound?.delete(slot);
    this.#free.push(slot);
    this.#release(row);
  }

  /** Sends the row whole if the choice of its data is a new one. The slot lets go of its former set in any case. */
  project(slot: number, projection: Projection, out: FrameWriter): void {
    const before = this.projectionAt(slot);
    if (projection === before) return;
    this.#setProjection(slot, projection);
    if (isSameProjection(projection, before)) return;
    this.#writeWhole(slot, this.rowAt(slot), out.head(slot, Kind.Change));
  }

  /** Whether the receiver lacks a change to the row in a slot. */
  isBehind(slot: number): boolean {
    return this.revs[slot] !== this.#stream.table.revs[this.rowIds[slot]];
  }

  /** Writes the last value of the state in a slot, which must then be dropped. `last` is its row's `lastCopy`. */
  writeLast(slot: number, last: Row, out: FrameWriter): boolean {
    if (last === this.rowAt(slot)) return this.update(slot, out);
    this.#writeWhole(slot, last, out.head(slot, Kind.Change));
    return true;
  }

  /**
   * Brings the first `count` of `slots` up to date, and returns how many records that took. `sizes` is given the length
   * of each record.
   *
   * This loop runs once for every update that is delivered, so it allocates nothing. A receiver that is exactly one
   * tick behind gets a one-byte head and a copy of the bytes that the stream has encoded. A row's `shape` is the length
   * of those bytes * 4 + their kind of record. `gap` is the number of slots skipped since the last record. The head,
   * `1 + 8 * gap + kind`, is `FrameWriter.head` written out for a small gap, whose zigzag encoding is `2 * gap`.
   */
  updateAll(slots: Int32Array, count: number, out: FrameWriter, sizes?: Int32Array): number {
    const { rowIds, revs: sent } = this;
    const { shapes, starts, baseRevs, table } = this.#stream;
    const { revs } = table;
    const bodies = this.#stream.bodies.view;
    // A receiver that is sent only some properties can share the encoding of moves and turns, but not of other changes.
    const lastSharedKind = this.#projections?.size ? Kind.Turn : Kind.Change;
    let records = 0;
    out.reserve(SHORT_RECORD_BYTES * count);
    let { view, length: at, nextSlot } = out;
    for (let i = 0; i < count; i++) {
      const slot = slots[i];
      const id = rowIds[slot];
      const have = sent[slot];
      if (have === revs[id]) continue;
      const shape = shapes[id];
      const length = shape >> 2;
      const gap = slot - nextSlot;
      const isShort = length > 0 && length < SHORT_RECORD_BYTES && gap >>> 0 <= MAX_SHORT_GAP;
      if (isShort && have === baseRevs[id] && (shape & 3) <= lastSharedKind) {
        const start = starts[id];
        view.setUint8(at, 1 + 8 * gap + (shape & 3));
        view.setInt32(at + 1, bodies.getInt32(start, true), true);
        for (let more = 4; more < length; more += 4) {
          view.setInt32(at + 1 + more, bodies.getInt32(start + more, true), true);
        }
        at += 1 + length;
        nextSlot = slot + 1;
        sent[slot] = revs[id];
        if (sizes) sizes[i] = 1 + length;
        records++;
        continue;
      }
      out.length = at;
      out.nextSlot = nextSlot;
      if (this.update(slot, out)) records++;
      if (sizes) sizes[i] = out.length - at;
      out.reserve(SHORT_RECORD_BYTES * (count - i));
      ({ view, length: at, nextSlot } = out);
    }
    out.length = at;
    out.nextSlot = nextSlot;
    return records;
  }

  /**
   * Updates the rows that are bound to the node, and must be called before any other update in a tick. Those rows have
   * private fields, so they cannot use the shared bytes. They are never thinned. Nor are rows of which the node's
   * grants now show other data, which are sent whole.
   */
  updateBound(out: FrameWriter): number {
    let records = 0;
    if (this.#bound)
      for (const slot of this.#bound) if (this.rowAt(slot).isVisible && this.update(slot, out)) records++;
    if (this.#censored)
      for (const slot of this.#censored.outdated(this)) {
        this.#writeWhole(slot, this.rowAt(slot), out.head(slot, Kind.Change));
        records++;
      }
    return records;
  }

  /** Brings one slot up to date, and returns whether that took a record. */
  update(slot: number, out: FrameWriter): boolean {
    const { table, basePoses, baseRevs, shapes, starts, bodies } = this.#stream;
    const id = this.rowIds[slot];
    const have = this.revs[slot];
    if (have === table.revs[id]) return false;
    this.revs[slot] = table.revs[id];
    const isInStep = have === baseRevs[id];
    const kind = shapes[id] & 3;
    const needsOwnEncoding = (kind === Kind.Change && this.#projections?.has(slot)) || this.#bound?.has(slot);
    if (isInStep && shapes[id] > 0 && !needsOwnEncoding) {
      out.head(slot, kind).raw(bodies.bytes.subarray(starts[id], starts[id] + (shapes[id] >> 2)));
      return true;
    }
    const row = this.rowAt(slot);
    const fields = row.changedSince(have);
    if (!fields) {
      this.#writeWhole(slot, row, out.head(slot, Kind.Change));
      return true;
    }
    const backlog = this.#backlog;
    const sent = this.#projected(slot, row, fields);
    const isWritten =
      backlog?.revs[slot] === have
        ? out.delta(slot, table.poses, backlog.poses, 4 * id, sent, 4 * slot)
        : out.delta(slot, table.poses, isInStep ? basePoses : undefined, 4 * id, sent);
    if (!isWritten) this.onPassedOver?.(slot);
    return isWritten;
  }

  /** Releases every row, and writes no records. */
  clear(): void {
    for (const slot of this.#byRow.values()) this.#release(this.rowAt(slot));
    this.#byRow.clear();
    for (const projection of this.#projections?.values() ?? []) if (projection instanceof Union) projection.release();
    this.#projections = this.#bound = undefined;
    this.#censored?.clear();
    this.#free.length = 0;
    this.uses.fill(0);
  }

  #writeWhole(slot: number, row: Row, out: FrameWriter): void {
    const { table } = this.#stream;
    this.revs[slot] = table.revs[row.id];
    const isBound = this.#isBound(row);
    if (isBound) this.#bound = (this.#bound ?? new Set()).add(slot);
    else this.#bound?.delete(slot);
    const audiences = this.#stream.isForPeers ? FOR_PEERS : isBound ? FOR_BOUND_NODE : FOR_ANY_NODE;
    const start = out.length;
    writeWhole(out, table.poses, 4 * row.id, NO_FIELDS);
    row.fields.write(out, start, audiences, this.#sentOf(slot, row, true));
  }

  #setProjection(slot: number, projection: Projection): void {
    const before = this.projectionAt(slot);
    if (projection instanceof Union) projection.uses++;
    if (before instanceof Union) before.release();
    if (projection || this.#censored?.has(slot))
      this.#projections = (this.#projections ?? new Map()).set(slot, projection);
    else this.#projections?.delete(slot);
  }

  #sentOf(slot: number, row: Row, isWhole: boolean): Projection {
    const wanted = this.#projections?.get(slot);
    return this.#censored ? this.#censored.narrow(slot, row, wanted, isWhole) : wanted;
  }

  #projected(slot: number, row: Row, fields: readonly Field[]): readonly Field[] {
    const projection = this.#sentOf(slot, row, false);
    const isWanted = ({ audience, name }: Field): boolean => audience !== Audience.Everyone || !!projection?.has(name);
    return this.#stream.audible(projection ? fields.filter(isWanted) : fields, this.#isBound(row));
  }

  #isBound({ boundTo }: Row): boolean {
    return boundTo !== undefined && boundTo === this.#nodeId;
  }

  #release(row: Row): void {
    row.slots--;
    this.#stream.table.release(row);
  }
}
