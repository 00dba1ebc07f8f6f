import type { Thing } from './policy.js';

/** How many things each host holds. */
export type Tally = Map<string, number>;

/** Who holds what is round a point, in time that does not grow with the crowd. The halo is taken as five cells across. */
export class Neighbours {
  readonly #side: number;
  readonly #cells = new Map<number, Tally>();
  readonly #sums = new Map<number, Tally>();

  constructor(halo: number, things: readonly Thing[]) {
    this.#side = (2 * halo) / 5;
    for (const thing of things) {
      const key = this.#keyOf(thing, 0, 0);
      const tally = this.#cells.get(key) ?? new Map();
      this.#cells.set(key, tally.set(thing.owner, (tally.get(thing.owner) ?? 0) + 1));
    }
  }

  of(thing: Thing): ReadonlyMap<string, number> {
    const key = this.#keyOf(thing, 0, 0);
    let sum = this.#sums.get(key);
    if (sum) return sum;
    sum = new Map();
    for (let column = -2; column <= 2; column++) {
      for (let row = -2; row <= 2; row++) {
        for (const [owner, count] of this.#cells.get(this.#keyOf(thing, column, row)) ?? [])
          sum.set(owner, (sum.get(owner) ?? 0) + count);
      }
    }
    this.#sums.set(key, sum);
    return sum;
  }

  /** Cells that are 32,768 apart share a key, which at worst misplaces an object. */
  #keyOf({ x, y }: Thing, column: number, row: number): number {
    return (((Math.floor(x / this.#side) + column) & 0x7fff) << 15) | ((Math.floor(y / this.#side) + row) & 0x7fff);
  }
}
