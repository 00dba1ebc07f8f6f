import { Glimpse } from './glimpse.js';
import { type Locator, Spot } from './locator.js';
import { isClear } from './ray.js';
import { NONE, type Tiles } from './tiles.js';

/** How deep in a wall a point is still seen, in cells. It takes in the centre of a wall cell in a room's corner. */
export const SEEN_DEPTH = 0.75;
/** How far from a visible point `almostSees` holds, in cells. Under 1, so that a wall one cell thick stays opaque. */
const ALMOST = 0.9;
/** Added to the range, in cells, so that rounding never drops a point that the caller found to be on its edge. */
const RANGE_SLACK = 0.01;

/** Line of sight from one point to many. Keep one and reuse it. */
export class Sight {
  private readonly eye = new Spot();
  private readonly target = new Spot();
  private readonly glimpse: Glimpse;
  private reach = Number.NaN;

  /** @internal */
  constructor(
    private readonly tiles: Tiles,
    private readonly locator: Locator,
  ) {
    this.glimpse = new Glimpse(tiles, locator, ALMOST * tiles.cell);
  }

  /** Moves the eye. In a wall or outside the map, it looks from the nearest walkable point. */
  lookFrom(x: number, y: number, range: number): void {
    this.locator.measure(this.eye, x, y);
    this.locator.settle(this.eye, Infinity);
    this.reach = range * this.tiles.grainsPerUnit + RANGE_SLACK * this.tiles.cell;
  }

  /**
   * Whether a point is within the range's square round the eye, and no wall hides it.
   * A point up to three quarters of a cell inside a wall is seen when the nearest walkable point is.
   */
  sees(x: number, y: number): boolean {
    const { eye, target, reach } = this;
    this.locator.measure(target, x, y);
    return Math.abs(target.x - eye.x) <= reach && Math.abs(target.y - eye.y) <= reach && this.seesTarget();
  }

  /** Whether some visible point is within nine tenths of a cell. The range plays no part, so a margin can extend it. */
  almostSees(x: number, y: number): boolean {
    const { eye, target, locator } = this;
    locator.measure(target, x, y);
    if (this.seesTarget()) return true;
    locator.measure(target, x, y);
    return eye.tile !== NONE && Number.isFinite(target.x + target.y) && this.glimpse.reaches(eye, target);
  }

  private seesTarget(): boolean {
    const { eye, target, tiles } = this;
    return eye.tile !== NONE && this.locator.settle(target, SEEN_DEPTH * tiles.cell) && isClear(tiles, eye, target);
  }
}
