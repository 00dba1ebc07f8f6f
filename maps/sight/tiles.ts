import { MapError } from '../error.js';
import type { TileMesh } from '../mesh.js';
import { cross, type Point } from './geometry.js';

/**
 * Positions are rounded to grains, a million to the mesh's step. Whole grains make every test exact, and a power of
 * ten makes a position such as 0.1 mean what it says.
 */
export const GRAINS_PER_STEP = 1e6;

/** No tile, corner or edge. */
export const NONE = -1;

export const next = (corner: number): number => (corner % 3 === 2 ? corner - 2 : corner + 1);
export const previous = (corner: number): number => (corner % 3 === 0 ? corner + 2 : corner - 1);
export const tileOf = (corner: number): number => (corner / 3) | 0;

/**
 * How the tiles of a mesh join. Tile t has the corners 3t, 3t + 1 and 3t + 2. Edge e runs from corner e to the next
 * corner, and has its tile on the left.
 */
export class Tiles {
  readonly count: number;
  readonly grainsPerUnit: number;
  /** The map's size and one cell, in grains. */
  readonly width: number;
  readonly height: number;
  readonly cell: number;
  /** x and y of each corner, in grains from the map's top left corner. */
  readonly points: Float64Array;
  /** For each edge, the same edge in the tile beyond it, or NONE at a wall. */
  readonly twins: Int32Array;
  /**
   * For each corner, the first corner of its fan: the tiles round one vertex that no wall separates.
   * Where two walls touch at a point, the vertex has a fan on each side, and that is what closes the gap.
   */
  readonly fans: Int32Array;

  constructor(readonly mesh: TileMesh) {
    const { vertices, tiles, scale } = mesh;
    this.count = tiles.length / 3;
    this.grainsPerUnit = scale * GRAINS_PER_STEP;
    this.width = Math.round(mesh.width * scale) * GRAINS_PER_STEP;
    this.height = Math.round(mesh.height * scale) * GRAINS_PER_STEP;
    this.cell = mesh.cellSize * this.grainsPerUnit;
    this.points = new Float64Array(2 * tiles.length);
    for (let i = 0; i < this.points.length; i++)
      this.points[i] = vertices[2 * tiles[i >> 1] + (i & 1)] * GRAINS_PER_STEP;
    for (let edge = 0; edge < tiles.length; edge += 3) {
      const [ax, ay, bx, by, cx, cy] = this.points.subarray(2 * edge, 2 * edge + 6);
      const isProper = cross(bx - ax, by - ay, cx - ax, cy - ay) > 0;
      if (!isProper) throw new MapError(`the map's tiles are damaged: tile ${tileOf(edge)} has no area`);
    }
    this.twins = pairEdges(mesh);
    this.fans = new Int32Array(tiles.length).fill(NONE);
    for (let corner = 0; corner < tiles.length; corner++) if (this.twins[corner] === NONE) this.markFan(corner);
    for (let corner = 0; corner < tiles.length; corner++) if (this.fans[corner] === NONE) this.markFan(corner);
  }

  /** 1 if the point is on the inner side of the edge, 0 if it is on its line, else -1. */
  side(edge: number, { x, y }: Point): number {
    const { points } = this;
    const end = next(edge);
    const ax = points[2 * edge];
    const ay = points[2 * edge + 1];
    const area = cross(points[2 * end] - ax, points[2 * end + 1] - ay, x - ax, y - ay);
    return area > 0 ? 1 : area < 0 ? -1 : 0;
  }

  /** The corner after this one in its fan, or NONE after the last. */
  nextInFan(corner: number): number {
    const following = this.twins[previous(corner)];
    return following === this.fans[corner] ? NONE : following;
  }

  private markFan(first: number): void {
    for (let corner = first; corner !== NONE; corner = this.nextInFan(corner)) this.fans[corner] = first;
  }
}

function pairEdges({ vertices, tiles }: TileMesh): Int32Array {
  // The edges that leave each vertex, as linked lists.
  const heads = new Int32Array(vertices.length / 2).fill(NONE);
  const links = new Int32Array(tiles.length);
  for (let edge = 0; edge < tiles.length; edge++) {
    links[edge] = heads[tiles[edge]];
    heads[tiles[edge]] = edge;
  }
  const twins = new Int32Array(tiles.length).fill(NONE);
  for (let edge = 0; edge < tiles.length; edge++) {
    if (twins[edge] !== NONE) continue;
    let other = heads[tiles[next(edge)]];
    while (other !== NONE && tiles[next(other)] !== tiles[edge]) other = links[other];
    if (other === NONE) continue;
    if (twins[other] !== NONE) throw new MapError(`the map's tiles are damaged: tile ${tileOf(edge)} overlaps another`);
    twins[edge] = other;
    twins[other] = edge;
  }
  return twins;
}
