// The entry that nodes use. Nothing that it imports may need Node, a map reader or a triangulation library.
import type { TileMesh } from './mesh.js';
import type { Point } from './sight/geometry.js';
import { Locator, Spot } from './sight/locator.js';
import { isClear } from './sight/ray.js';
import { Sight } from './sight/sight.js';
import { SEEN_DEPTH } from './sight/targets.js';
import { TileSets } from './sight/tile-sets.js';
import { Tiles } from './sight/tiles.js';

export { MapError } from './error.js';
export { decodeMesh, encodeMesh, type TileMesh } from './mesh.js';
export type { Point, Sight };

export interface Bounds {
  readonly minX: number;
  readonly minY: number;
  readonly maxX: number;
  readonly maxY: number;
}

/** Where one can stand on a map, and what one sees from there. Everything is in map units. */
export class Terrain {
  readonly bounds: Bounds;
  /** The side of one map cell: 1 for a grid map, the tile size for a Tiled map. */
  readonly cellSize: number;
  readonly tileCount: number;
  private readonly tiles: Tiles;
  private readonly locator: Locator;
  private readonly sets: TileSets;
  private readonly from = new Spot();
  private readonly to = new Spot();

  constructor(mesh: TileMesh) {
    this.bounds = { minX: mesh.x, minY: mesh.y, maxX: mesh.x + mesh.width, maxY: mesh.y + mesh.height };
    this.cellSize = mesh.cellSize;
    this.tiles = new Tiles(mesh);
    this.tileCount = this.tiles.count;
    this.locator = new Locator(this.tiles);
    this.sets = new TileSets(this.tiles);
  }

  tileCorners(tile: number): [Point, Point, Point] {
    this.checkTile(tile);
    const { x, y, scale, vertices, tiles } = this.tiles.mesh;
    const corner = (i: number): Point => {
      const vertex = tiles[3 * tile + i];
      return { x: x + vertices[2 * vertex] / scale, y: y + vertices[2 * vertex + 1] / scale };
    };
    return [corner(0), corner(1), corner(2)];
  }

  /** As with cells, a wall's top and left faces are part of it, and its bottom and right faces are not. */
  walkable(x: number, y: number): boolean {
    return this.tileAt(x, y) >= 0;
  }

  /** The tile under a point, or -1 if the point is not walkable. */
  tileAt(x: number, y: number): number {
    this.locator.measure(this.from, x, y);
    this.locator.find(this.from);
    return this.from.tile;
  }

  /** The tile under a point or, for a point in a wall or outside the map, the nearest one. */
  homeTile(x: number, y: number): number {
    this.locator.measure(this.from, x, y);
    return this.locator.settle(this.from, Infinity) ? this.from.tile : 0;
  }

  /**
   * Whether no wall stands between two points, in either order. Grazing a wall counts as seeing, and walls that touch
   * at a corner leave no gap. A point up to three quarters of a cell inside a wall counts as the nearest walkable
   * point; a deeper one gives false.
   */
  canSee(a: Point, b: Point): boolean {
    const { from, to, locator, tiles } = this;
    locator.measure(from, a.x, a.y);
    locator.measure(to, b.x, b.y);
    return locator.settle(from, SEEN_DEPTH) && locator.settle(to, SEEN_DEPTH) && isClear(tiles, from, to);
  }

  /**
   * In rising order, every tile with a point that is visible from some point of `tile` within a square of half-width
   * `range`, and a few more. The list is shared with later callers.
   */
  visibleTiles(tile: number, range: number): readonly number[] {
    this.checkTile(tile);
    return this.sets.get(tile, range);
  }

  sight(): Sight {
    return new Sight(this.tiles, this.locator);
  }

  private checkTile(tile: number): void {
    if (Number.isInteger(tile) && tile >= 0 && tile < this.tileCount) return;
    throw new RangeError(`tile ${tile} does not exist; this map has tiles 0 to ${this.tileCount - 1}`);
  }
}
