// Finds where a position lies on the mesh. Lengths here are in grains, the whole units that tiles.ts defines.
import { Buckets } from './buckets.js';
import { nearestShare, squaredGap } from './geometry.js';
import { NONE, next, type Tiles, tileOf } from './tiles.js';

/** A point in or on a tile. Spots are filled in place, so that looking allocates nothing. */
export class Spot {
  x = Number.NaN;
  y = Number.NaN;
  tile = NONE;
  /** If the point is a vertex, its fan: the tiles round it that no wall separates. */
  fan = NONE;
  /** The edge of `tile` that the point lies on, if any. */
  edge = NONE;
}

/** Positions beyond this many grains are brought in, so that distances to different walls can still be told apart. */
const FAR = 2 ** 56;

/** Finds the tile of a point. */
export class Locator {
  private readonly buckets: Buckets;

  constructor(private readonly tiles: Tiles) {
    this.buckets = new Buckets(tiles.points, 3, tiles.width, tiles.height, 2);
  }

  /** Puts a position in map units into a spot, without finding its tile. */
  measure(spot: Spot, x: number, y: number): void {
    const { mesh, grainsPerUnit } = this.tiles;
    spot.x = Math.floor((x - mesh.x) * grainsPerUnit + 0.5);
    spot.y = Math.floor((y - mesh.y) * grainsPerUnit + 0.5);
  }

  /**
   * Finds the spot's tile, and says whether it has one. A point on an edge goes with the points just to its right or,
   * failing that, just below: so it has one tile at most, and on a grid it is in the cell that `Math.floor` gives.
   */
  find(spot: Spot): boolean {
    const { tiles } = this;
    const { x, y } = spot;
    spot.tile = NONE;
    if (!(x >= 0 && y >= 0 && x < tiles.width && y < tiles.height)) return false;
    const { starts, items } = this.buckets;
    const bucket = this.buckets.at(x, y);
    for (let i = starts[bucket]; i < starts[bucket + 1]; i++) {
      const first = 3 * items[i];
      let edge = first;
      let touches = false;
      for (; edge < first + 3; edge++) {
        const side = tiles.side(edge, spot);
        if (side > 0) continue;
        if (side < 0 || !this.ownsItsPoints(edge)) break;
        touches = true;
      }
      if (edge < first + 3) continue;
      spot.tile = items[i];
      spot.fan = NONE;
      spot.edge = NONE;
      if (touches) this.fit(spot);
      return true;
    }
    return false;
  }

  /** Finds the spot's tile, first moving it out of any wall. False if that would take more than `maxDepth` cells. */
  settle(spot: Spot, maxDepth: number): boolean {
    if (this.find(spot)) return true;
    spot.x = Math.max(-FAR, Math.min(FAR, spot.x));
    spot.y = Math.max(-FAR, Math.min(FAR, spot.y));
    if (Number.isNaN(spot.x + spot.y)) return false;
    const wall = this.nearestWall(spot, maxDepth);
    if (wall !== NONE) this.moveOnto(spot, wall);
    return wall !== NONE;
  }

  private ownsItsPoints(edge: number): boolean {
    const { points } = this.tiles;
    const rise = points[2 * next(edge) + 1] - points[2 * edge + 1];
    return rise < 0 || (rise === 0 && points[2 * next(edge)] > points[2 * edge]);
  }

  /** Notes the vertex or edge that the spot lies on, and says whether its tile holds it at all. */
  private fit(spot: Spot): boolean {
    const { points, fans } = this.tiles;
    spot.fan = NONE;
    spot.edge = NONE;
    for (let edge = 3 * spot.tile; edge < 3 * spot.tile + 3; edge++) {
      const side = this.tiles.side(edge, spot);
      if (side < 0) return false;
      if (side === 0) spot.edge = edge;
      if (points[2 * edge] === spot.x && points[2 * edge + 1] === spot.y) spot.fan = fans[edge];
    }
    return true;
  }

  /** Searches ever larger rings of buckets. Of equally near edges the lowest wins, so every broker and node agrees. */
  private nearestWall({ x, y }: Spot, maxDepth: number): number {
    const { points, twins, width, height } = this.tiles;
    const { starts, items, columns, rows, size } = this.buckets;
    const homeColumn = this.buckets.column(x);
    const homeRow = this.buckets.row(y);
    const outside = Math.max(0, -x, x - width) ** 2 + Math.max(0, -y, y - height) ** 2;
    let least = (maxDepth * this.tiles.cell) ** 2;
    let nearest = NONE;
    for (let ring = 0; ring < Math.max(columns, rows); ring++) {
      if (ring > 0 && outside + ((ring - 1) * size) ** 2 > least) break;
      for (let row = Math.max(0, homeRow - ring); row <= Math.min(rows - 1, homeRow + ring); row++) {
        const stride = Math.abs(row - homeRow) === ring ? 1 : 2 * ring;
        for (let column = homeColumn - ring; column <= homeColumn + ring; column += stride) {
          if (column < 0 || column >= columns) continue;
          for (let i = starts[row * columns + column]; i < starts[row * columns + column + 1]; i++) {
            for (let edge = 3 * items[i]; edge < 3 * items[i] + 3; edge++) {
              if (twins[edge] !== NONE) continue;
              const ax = points[2 * edge];
              const ay = points[2 * edge + 1];
              const gap = squaredGap(points[2 * next(edge)] - ax, points[2 * next(edge) + 1] - ay, x - ax, y - ay);
              if (gap > least || (gap === least && nearest !== NONE && edge > nearest)) continue;
              least = gap;
              nearest = edge;
            }
          }
        }
      }
    }
    return nearest;
  }

  private moveOnto(spot: Spot, wall: number): void {
    const { points } = this.tiles;
    const { x, y } = spot;
    const ax = points[2 * wall];
    const ay = points[2 * wall + 1];
    const dx = points[2 * next(wall)] - ax;
    const dy = points[2 * next(wall) + 1] - ay;
    const share = nearestShare(dx, dy, x - ax, y - ay);
    const footX = ax + share * dx;
    const footY = ay + share * dy;
    spot.tile = tileOf(wall);
    const first = 6 * spot.tile;
    const toCentreX = (points[first] + points[first + 2] + points[first + 4]) / 3 - footX;
    const toCentreY = (points[first + 1] + points[first + 3] + points[first + 5]) / 3 - footY;
    // On a slanted wall the nearest whole grain may be on the wrong side, so edge towards the tile's centre.
    for (let pull = 0; pull <= 1; pull = pull === 0 ? 2 ** -36 : 4 * pull) {
      spot.x = Math.round(footX + pull * toCentreX);
      spot.y = Math.round(footY + pull * toCentreY);
      if (this.fit(spot)) break;
    }
  }
}
