import type { Pair } from '../level.js';

/**
 * How the ground, in which objects are placed, lies on the screen, in which images, offsets and rotations are measured.
 * The two are the same unless the map is isometric: then a cell is a square of `tileHeight` on the ground, and a
 * diamond on the screen with its origin at the top.
 */
export class TiledProjection {
  readonly cellWidth: number;
  readonly cellHeight: number;

  constructor(
    readonly isIsometric: boolean,
    readonly tileWidth: number,
    readonly tileHeight: number,
  ) {
    this.cellWidth = isIsometric ? tileHeight : tileWidth;
    this.cellHeight = tileHeight;
  }

  toScreen([x, y]: Pair): Pair {
    return this.isIsometric ? [((x - y) * this.tileWidth) / (2 * this.tileHeight), (x + y) / 2] : [x, y];
  }

  toGround([x, y]: Pair): Pair {
    const across = (x * this.tileHeight) / this.tileWidth;
    return this.isIsometric ? [y + across, y - across] : [x, y];
  }

  /** Where a tile's image has its bottom left corner, on the screen and from its cell's origin. */
  get imageAnchor(): Pair {
    return [this.isIsometric ? -this.tileWidth / 2 : 0, this.tileHeight];
  }
}
