import type { PlacedObject } from '../../world/placement-policy.js';

/** How many objects each host holds. */
export type CountByOwner = Map<string, number>;

/** Who holds what is round a point, in time that does not grow with the crowd. The halo is taken as five cells across. */
export class Neighbours {
  readonly #side: number;
  readonly #cells = new Map<number, CountByOwner>();
  readonly #sums = new Map<number, CountByOwner>();

  constructor(halo: number, objects: readonly PlacedObject[]) {
    this.#side = (2 * halo) / 5;
    for (const object of objects) {
      const key = this.#keyOf(object, 0, 0);
      const counts = this.#cells.get(key) ?? new Map();
      this.#cells.set(key, counts.set(object.owner, (counts.get(object.owner) ?? 0) + 1));
    }
  }

  of(object: PlacedObject): ReadonlyMap<string, number> {
    const key = this.#keyOf(object, 0, 0);
    let sum = this.#sums.get(key);
    if (sum) return sum;
    sum = new Map();
    for (let column = -2; column <= 2; column++) {
      for (let row = -2; row <= 2; row++) {
        for (const [owner, count] of this.#cells.get(this.#keyOf(object, column, row)) ?? [])
          sum.set(owner, (sum.get(owner) ?? 0) + count);
      }
    }
    this.#sums.set(key, sum);
    return sum;
  }

  /** Cells that are 32,768 apart share a key, which at worst misplaces an object. */
  #keyOf({ x, y }: PlacedObject, column: number, row: number): number {
    return (((Math.floor(x / this.#side) + column) & 0x7fff) << 15) | ((Math.floor(y / this.#side) + row) & 0x7fff);
  }
}
