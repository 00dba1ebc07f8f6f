import type { Field } from '../../protocol/fields.js';
import { type FrameWriter, Kind, Other, writeWhole } from '../../protocol/records.js';
import { withRoom } from './arrays.js';
import type { Row } from './row.js';
import type { Stream } from './stream.js';

/** The keys of a row's data that a receiver gets; `undefined` for all. */
export type Projection = ReadonlySet<string> | undefined;

/** What one receiver holds: for each slot a row, at the revision that was last sent. It writes the records that change that. */
export class Slots {
  rowIds = new Int32Array(16);
  revs = new Float64Array(16);
  /** How many watches hold each slot. */
  uses = new Int32Array(16);
  readonly #stream: Stream;
  readonly #byRow = new Map<number, number>();
  readonly #projections = new Map<number, ReadonlySet<string>>();
  readonly #free: number[] = [];

  constructor(stream: Stream) {
    this.#stream = stream;
  }

  of(row: Row): number | undefined {
    return this.#byRow.get(row.id);
  }

  rowAt(slot: number): Row {
    return this.#stream.table.rows[this.rowIds[slot]] as Row;
  }

  projectionAt(slot: number): Projection {
    return this.#projections.get(slot);
  }

  /** Gives a row a slot. Peers are also told its topic and epoch, which a node has no need of. */
  open(row: Row, projection: Projection, isForPeer: boolean, out: FrameWriter): number {
    const slot = this.#free.pop() ?? this.#byRow.size;
    this.rowIds = withRoom(this.rowIds, slot + 1);
    this.revs = withRoom(this.revs, slot + 1);
    this.uses = withRoom(this.uses, slot + 1);
    this.rowIds[slot] = row.id;
    this.#byRow.set(row.id, slot);
    if (projection) this.#projections.set(slot, projection);
    row.slots++;
    row.holds++;
    out.other(slot, Other.Open);
    if (isForPeer) out.text(row.topic).uint(row.epoch);
    this.#writeWhole(slot, row, out.raw(row.head));
    return slot;
  }

  drop(slot: number, out: FrameWriter): void {
    const row = this.rowAt(slot);
    out.other(slot, Other.Drop).reason(row.leaveReason);
    this.#byRow.delete(row.id);
    this.#projections.delete(slot);
    this.#free.push(slot);
    this.#release(row);
  }

  /** Sends the row whole, with a new choice of its data. */
  project(slot: number, projection: Projection, out: FrameWriter): void {
    if (projection) this.#projections.set(slot, projection);
    else this.#projections.delete(slot);
    this.#writeWhole(slot, this.rowAt(slot), out.head(slot, Kind.Change));
  }

  /**
   * Brings a slot that is behind up to date, and returns whether that took a record. This runs once for every update
   * that is delivered: a receiver in step gets a head and a copy of the stream's bytes, and nothing is allocated.
   */
  update(slot: number, id: number, out: FrameWriter): boolean {
    const stream = this.#stream;
    const shape = stream.shapes[id];
    const kind = shape & 3;
    const isInStep = this.revs[slot] === stream.baseRevs[id];
    if (shape === 0 || !isInStep || (kind === Kind.Change && this.#projections.has(slot))) {
      return this.#updateAlone(slot, isInStep, out);
    }
    this.revs[slot] = stream.table.revs[id];
    const start = stream.starts[id];
    const length = shape >> 2;
    const gap = slot - out.nextSlot;
    const at = out.length;
    if (length <= 8 && gap >>> 0 < 15 && at + 9 <= out.bytes.length) {
      const { view } = out;
      const bodies = stream.bodies.view;
      view.setUint8(at, 1 + 8 * gap + kind);
      view.setInt32(at + 1, bodies.getInt32(start, true), true);
      if (length > 4) view.setInt32(at + 5, bodies.getInt32(start + 4, true), true);
      out.length = at + 1 + length;
      out.nextSlot = slot + 1;
    } else out.head(slot, kind).raw(stream.bodies.bytes.subarray(start, start + length));
    return true;
  }

  /** Releases every row, without a word to the receiver. */
  clear(): void {
    for (const slot of this.#byRow.values()) this.#release(this.rowAt(slot));
    this.#byRow.clear();
    this.#projections.clear();
    this.#free.length = 0;
    this.uses.fill(0);
  }

  #updateAlone(slot: number, isInStep: boolean, out: FrameWriter): boolean {
    const { table, basePoses } = this.#stream;
    const row = this.rowAt(slot);
    const fields = row.changedSince(this.revs[slot]);
    if (!fields) {
      this.#writeWhole(slot, row, out.head(slot, Kind.Change));
      return true;
    }
    this.revs[slot] = table.revs[row.id];
    return out.delta(slot, table.poses, isInStep ? basePoses : undefined, 4 * row.id, this.#projected(slot, fields));
  }

  #writeWhole(slot: number, row: Row, out: FrameWriter): void {
    const { table } = this.#stream;
    this.revs[slot] = table.revs[row.id];
    writeWhole(out, table.poses, 4 * row.id, this.#projected(slot, row.fields.all()));
  }

  #projected(slot: number, fields: readonly Field[]): readonly Field[] {
    const projection = this.#projections.get(slot);
    return projection ? fields.filter(({ isData, name }) => !isData || projection.has(name)) : fields;
  }

  #release(row: Row): void {
    row.slots--;
    this.#stream.table.release(row);
  }
}
