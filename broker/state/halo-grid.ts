// The test of whether any of a game server's masters is near a point, in time that does not grow with their number.
import type { Box } from '../../base/box.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { Grade } from './area.js';
import { Cost } from './costs.js';
import type { Gate } from './gate.js';
import type { Row } from './row.js';

export interface Master {
  x: number;
  y: number;
  /** A master has no cell until it has a position. */
  cell: HaloCell | undefined;
  /** Its place in the cell's list. */
  index: number;
}

type CellKey = number | string;

/** A cell with no more masters than this is scanned, and not sorted. */
const FEW_MASTERS = 8;
const HALF_SPAN = 1 << 14;

/** The masters in one cell of the grid. As a box, it bounds them, though loosely until `tighten`. */
export class HaloCell implements Box {
  x0: number;
  y0: number;
  x1: number;
  y1: number;
  key: CellKey;
  readonly masters: Master[];
  #isLoose = false;
  /**
   * Made when first needed. For the masters in order of x, five numbers each: x, the least and the greatest y up to
   * this master, and the same from this master on.
   */
  #sorted: Float64Array | undefined;

  constructor(key: CellKey, first: Master) {
    this.key = key;
    this.masters = [first];
    this.x0 = this.x1 = first.x;
    this.y0 = this.y1 = first.y;
    first.cell = this;
    first.index = 0;
  }

  add(master: Master): void {
    master.cell = this;
    master.index = this.masters.push(master) - 1;
    this.noteMove(master);
  }

  delete({ index }: Master): void {
    const last = this.masters.pop() as Master;
    if (index < this.masters.length) this.masters[index] = last;
    last.index = index;
    this.#isLoose = true;
    this.#sorted = undefined;
  }

  noteMove(master: Master): void {
    this.#include(master);
    this.#isLoose = true;
    this.#sorted = undefined;
    if (this.masters.length === 1) this.tighten();
  }

  tighten(): void {
    if (!this.#isLoose) return;
    this.#isLoose = false;
    this.x0 = this.x1 = this.masters[0].x;
    this.y0 = this.y1 = this.masters[0].y;
    for (const master of this.masters) this.#include(master);
  }

  /** Whether a master lies in the square of half-width `range` round a point. */
  isNear(x: number, y: number, range: number): boolean {
    const [left, top, right, bottom] = [x - range, y - range, x + range, y + range];
    this.tighten();
    const { x0, y0, x1, y1, masters } = this;
    if (left > x1 || right < x0 || top > y1 || bottom < y0) return false;
    // The square is as wide as a cell, so on each axis it reaches past an end of the bounds. Only with a range of
    // almost nothing, or at the ends of the floats, may it not.
    if (masters.length <= FEW_MASTERS || (left > x0 && right < x1) || (top > y0 && bottom < y1))
      return masters.some((each) => each.x >= left && each.x <= right && each.y >= top && each.y <= bottom);
    if ((left <= x0 && right >= x1) || (top <= y0 && bottom >= y1)) return true;
    // The square overlaps a corner, so the masters within it on x are the first few or the last few.
    this.#sorted ??= sortedTable(masters);
    const sorted = this.#sorted;
    const isFirstFew = left <= x0;
    let before = 0;
    for (let high = masters.length; before < high; ) {
      const middle = (before + high) >> 1;
      if (isFirstFew ? sorted[5 * middle] <= right : sorted[5 * middle] < left) before = middle + 1;
      else high = middle;
    }
    const at = isFirstFew ? 5 * (before - 1) + 1 : 5 * before + 3;
    return top <= y0 ? sorted[at] <= bottom : sorted[at + 1] >= top;
  }

  #include({ x, y }: Master): void {
    this.x0 = Math.min(this.x0, x);
    this.x1 = Math.max(this.x1, x);
    this.y0 = Math.min(this.y0, y);
    this.y1 = Math.max(this.y1, y);
  }
}

function sortedTable(masters: readonly Master[]): Float64Array {
  const sorted = masters.toSorted((a, b) => a.x - b.x);
  const table = new Float64Array(5 * sorted.length);
  for (const [i, { x, y }] of sorted.entries()) {
    table[5 * i] = x;
    table[5 * i + 1] = i > 0 ? Math.min(y, table[5 * i - 4]) : y;
    table[5 * i + 2] = i > 0 ? Math.max(y, table[5 * i - 3]) : y;
  }
  for (let last = sorted.length - 1, i = last; i >= 0; i--) {
    const { y } = sorted[i];
    table[5 * i + 3] = i < last ? Math.min(y, table[5 * i + 8]) : y;
    table[5 * i + 4] = i < last ? Math.max(y, table[5 * i + 9]) : y;
  }
  return table;
}

/** A halo's masters, in cells that are one to two ranges wide. As a gate, it passes others' rows that are near any. */
export class HaloGrid implements Gate {
  readonly cells = new Map<CellKey, HaloCell>();
  range = 0;
  readonly host: Peer;
  /** A power of two, so that no rounding puts a master in the wrong cell. */
  #side = 1;

  constructor(host: Peer) {
    this.host = host;
  }

  /** Empties the grid, and gives it cells for another range. */
  reset(range: number): void {
    this.cells.clear();
    this.range = range;
    this.#side = 2 ** Math.max(-64, Math.min(1023, Math.floor(Math.log2(range)) + 1));
  }

  keyAt(x: number, y: number): CellKey {
    return keyOf(Math.floor(x / this.#side), Math.floor(y / this.#side));
  }

  grade(row: Row, x: number, y: number): number {
    if (row.from === this.host) return Grade.Outside;
    const { range, cells } = this;
    if (cells.get(this.keyAt(x, y))?.isNear(x, y, range)) return Grade.Inside;
    for (let i = -1; i <= 1; i++) {
      for (let j = -1; j <= 1; j++) {
        if ((i !== 0 || j !== 0) && cells.get(this.keyAt(x + i * range, y + j * range))?.isNear(x, y, range))
          return Grade.Inside;
      }
    }
    return Grade.Outside;
  }

  keeps(): boolean {
    return false;
  }

  hears(): boolean {
    return false;
  }

  costNs(rows: number): number {
    return rows * Cost.Touch;
  }

  refocus(): boolean {
    return false;
  }
}

/** Near the origin a key is a small integer, which is quicker than text. */
function keyOf(column: number, row: number): CellKey {
  const isNear = Math.abs(column) < HALF_SPAN && Math.abs(row) < HALF_SPAN;
  return isNear ? (column * 2 * HALF_SPAN + row) | 0 : `${column} ${row}`;
}
