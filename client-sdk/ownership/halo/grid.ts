import type { Pose } from '../../world/types.js';

/** Cells wrap round after this many, so that a key is a small integer wherever the world's objects are. */
const WRAP = 1 << 15;

/** A spatial index of points that move, by square cell. */
export class PointGrid<T extends Pose> {
  readonly #side: number;
  readonly #cells = new Map<number, Set<T>>();
  readonly #keys = new Map<T, number>();

  constructor(side: number) {
    this.#side = side;
  }

  add(item: T): void {
    const key = this.#keyOf(item);
    this.#keys.set(item, key);
    this.#cells.set(key, (this.#cells.get(key) ?? new Set<T>()).add(item));
  }

  move(item: T): void {
    const key = this.#keys.get(item);
    if (key === undefined || key === this.#keyOf(item)) return;
    this.delete(item);
    this.add(item);
  }

  delete(item: T): void {
    const key = this.#keys.get(item) as number;
    const cell = this.#cells.get(key);
    this.#keys.delete(item);
    if (cell?.delete(item) && cell.size === 0) this.#cells.delete(key);
  }

  /** All that is within the square, and some that is not. */
  around(x: number, y: number, range: number): T[] {
    const side = this.#side;
    // A hair further, so that rounding at an edge loses nothing.
    const reach = range + side * 1e-6;
    const [left, top] = [Math.floor((x - reach) / side), Math.floor((y - reach) / side)];
    const [columns, rows] = [Math.floor((x + reach) / side) - left + 1, Math.floor((y + reach) / side) - top + 1];
    if (!(columns * rows <= Math.min(WRAP, this.#keys.size)) || !Number.isSafeInteger(Math.abs(left) + Math.abs(top)))
      return [...this.#keys.keys()];
    const found: T[] = [];
    for (let column = 0; column < columns; column++) {
      for (let row = 0; row < rows; row++) {
        for (const item of this.#cells.get(keyAt(left + column, top + row)) ?? []) found.push(item);
      }
    }
    return found;
  }

  #keyOf({ x, y }: Pose): number {
    return keyAt(Math.floor(x / this.#side), Math.floor(y / this.#side));
  }
}

function keyAt(column: number, row: number): number {
  return (column & (WRAP - 1)) * WRAP + (row & (WRAP - 1));
}
