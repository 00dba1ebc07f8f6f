import { sweepFrom } from './tile-sweep.js';
import type { Tiles } from './tiles.js';

/** The cache holds this many tile numbers at most, about 8 MB. Each set is charged extra for its own upkeep. */
const CAPACITY = 1_000_000;
const UPKEEP = 16;

/** Visibility sets, worked out when first asked for. The least recently used go first. */
export class TileSets {
  private readonly sets = new Map<number, readonly number[]>();
  private held = 0;

  constructor(
    private readonly tiles: Tiles,
    private readonly capacity = CAPACITY,
  ) {}

  get(tile: number, range: number): readonly number[] {
    const { tiles, sets } = this;
    const wholeMap = Math.max(tiles.width, tiles.height) / tiles.cell;
    const cells = roundUp(range > 0 ? Math.min(range / tiles.mesh.cellSize, wholeMap) : 0);
    const key = cells * tiles.count + tile;
    let set = sets.get(key);
    if (set) {
      sets.delete(key);
    } else {
      // One cell more, because a point in a wall is seen from a face that may be just beyond the range.
      set = sweepFrom(tiles, tile, (cells + 1) * tiles.cell);
      this.held += set.length + UPKEEP;
      this.trim();
    }
    sets.set(key, set);
    return set;
  }

  private trim(): void {
    for (const [key, set] of this.sets) {
      if (this.held <= this.capacity) return;
      this.sets.delete(key);
      this.held -= set.length + UPKEEP;
    }
  }
}

/** Up to a whole cell, and past 16 cells by an eighth at most, so that a zooming view reuses its sets. */
function roundUp(cells: number): number {
  let step = 1;
  while (cells > 16 * step) step *= 2;
  return Math.ceil(cells / step) * step;
}
