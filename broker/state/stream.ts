import { withRoom } from '../../base/arrays.js';
import { Writer } from '../../protocol/codec/bytes.js';
import { Audience, type Field, isPatch } from '../../protocol/pubsub/fields.js';
import { foundStep, Kind, writeDelta } from '../../protocol/pubsub/records.js';
import { ChangeRates } from './change-rates.js';
import type { Row } from './row.js';
import type { StateTable } from './table.js';

/** How a row has changed in this tick. Above these, a shape is the length of the change's body * 4 + one of the last two. */
export const enum Shape {
  None = 0,
  Move = 1,
  Change = 2,
  /** A change that only a receiver which reads patches can be sent. */
  Patch = 3,
}

/**
 * The changes of a table from one tick to the next, each encoded once. A receiver that holds a row at `baseRevs` is in
 * step and gets a copy of those bytes. Nodes and peers tick at different rates, so each has a stream of its own.
 * `StateTable` explains the arrays.
 */
export class Stream {
  readonly table: StateTable;
  readonly changeRates = new ChangeRates();
  /** When the present or the last tick was due. */
  timeMs = 0;
  basePoses = new Float64Array(0);
  baseRevs = new Float64Array(0);
  steps = new Int16Array(0);
  /** The row's `baseRevs` if its step is in x and y alone, and otherwise 0, which is no revision. */
  flatFrom = new Float64Array(0);
  readonly bodies = new Writer(4096);
  starts = new Int32Array(0);
  shapes = new Int32Array(0);
  readonly isForPeers: boolean;
  #isMarked = new Uint8Array(0);
  #marked: Row[] = [];

  constructor(table: StateTable, isForPeers: boolean) {
    this.isForPeers = isForPeers;
    this.table = table;
  }

  /**
   * Returns those of `fields` that this stream's receivers may see. `isBound` adds the fields that are private to the
   * node to which the row is bound.
   */
  audible(fields: readonly Field[], isBound = false): readonly Field[] {
    return this.isForPeers || fields.length === 0
      ? fields
      : fields.filter(({ audience }) => audience <= Audience.Everyone || (isBound && audience === Audience.Bound));
  }

  /** The rows that have changed since the last tick. The list only grows, and each tick starts another. */
  get marked(): readonly Row[] {
    return this.#marked;
  }

  /** Notes that the row has changed. Returns true for its first change since the last tick. */
  mark(row: Row): boolean {
    if (row.id >= this.#isMarked.length) this.#grow();
    if (this.#isMarked[row.id]) return false;
    this.#isMarked[row.id] = 1;
    row.refCount++;
    this.#marked.push(row);
    return true;
  }

  /** Encodes the changes and returns the changed rows, which must be passed to `endTick`. */
  beginTick(timeMs: number): readonly Row[] {
    this.timeMs = timeMs;
    this.#grow();
    const rows = this.#marked;
    const { bodies, table } = this;
    this.#marked = [];
    bodies.reset();
    for (const row of rows) {
      const { id } = row;
      this.#isMarked[id] = 0;
      this.changeRates.note(id, timeMs, this.baseRevs[id] < row.firstRev);
      const fields = row.slots > 0 && row.isVisible ? row.changedSince(this.baseRevs[id], true) : undefined;
      if (!fields) continue;
      const start = bodies.length;
      const sent = this.audible(fields);
      const kind = writeDelta(bodies, table.poses, this.basePoses, 4 * id, sent);
      if (kind === Kind.Move) {
        for (let c = 0; c < 4; c++) this.steps[4 * id + c] = foundStep[c];
        this.shapes[id] = Shape.Move;
        if (foundStep[2] === 0 && foundStep[3] === 0) this.flatFrom[id] = this.baseRevs[id];
      } else if (kind === Kind.Change) {
        this.starts[id] = start;
        this.shapes[id] = 4 * (bodies.length - start) + (sent.some(isPatch) ? Shape.Patch : Shape.Change);
      }
    }
    return rows;
  }

  endTick(rows: readonly Row[]): void {
    const { table, basePoses } = this;
    const { poses, revs } = table;
    for (const row of rows) {
      const { id } = row;
      for (let at = 4 * id; at < 4 * id + 4; at++) basePoses[at] = poses[at];
      this.baseRevs[id] = revs[id];
      this.shapes[id] = Shape.None;
      this.flatFrom[id] = 0;
      table.release(row);
    }
  }

  #grow(): void {
    const { length } = this.table.revs;
    this.basePoses = withRoom(this.basePoses, 4 * length);
    this.baseRevs = withRoom(this.baseRevs, length);
    this.steps = withRoom(this.steps, 4 * length);
    this.flatFrom = withRoom(this.flatFrom, length);
    this.starts = withRoom(this.starts, length);
    this.shapes = withRoom(this.shapes, length);
    this.#isMarked = withRoom(this.#isMarked, length);
  }
}
