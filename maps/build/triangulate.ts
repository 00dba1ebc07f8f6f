import { MapError } from '../error.js';
import type { Level } from '../level.js';
import { checkLimit, LIMITS } from '../limits.js';
import type { TileMesh } from '../mesh.js';
import { Buckets } from '../sight/buckets.js';
import { squaredGap } from '../sight/geometry.js';
import { next } from '../sight/tiles.js';
import { isOdd, surround, trianglesInside } from './delaunay.js';
import { CoordinateFrame } from './frame.js';
import { outline } from './outline.js';
import { PointList } from './point-list.js';
import type { Segments } from './segments.js';

/** Cuts the walkable area into tiles with no edge longer than `maxTileSize` map units. */
export function triangulate(level: Level, maxTileSize: number): TileMesh {
  const frame = new CoordinateFrame(level);
  const maxLength = Math.min(maxTileSize * frame.scale, 2 * (frame.width + frame.height));
  // The side of a square whose diagonal is just short enough, in whole cells where that loses little.
  const side = Math.floor(maxLength / Math.SQRT2);
  const spacing = side < 4 * frame.cell ? side : side - (side % frame.cell);

  const segments = outline(level, frame, spacing);
  if (segments.length === 0) throw new MapError('walls cover all of it, so nothing is walkable');
  const points = new PointList();
  const ends = points.addEnds(segments);
  surround(points, frame);

  const buckets = new Buckets(segments, 2, frame.width, frame.height, 2);
  const addIfClear = (x: number, y: number, clearance: number): void => {
    if (isClear(segments, buckets, x, y, clearance)) points.add(x, y);
    checkLimit(points.count, LIMITS.vertices, 'tile corners', 'raise maxTileSize');
  };
  forEachLatticePoint(segments, spacing, (x, y) => addIfClear(x, y, spacing / 4));

  // The lattice leaves a few long edges beside walls. Halve them until none is left.
  for (;;) {
    const { coordinates, count } = points;
    const corners = trianglesInside(coordinates, ends, isOdd);
    for (let edge = 0; edge < corners.length; edge++) {
      const a = 2 * corners[edge];
      const b = 2 * corners[next(edge)];
      if (
        a > b ||
        (coordinates[a] - coordinates[b]) ** 2 + (coordinates[a + 1] - coordinates[b + 1]) ** 2 <= maxLength ** 2
      )
        continue;
      addIfClear((coordinates[a] + coordinates[b]) >> 1, (coordinates[a + 1] + coordinates[b + 1]) >> 1, 0.01);
    }
    if (points.count > count) continue;
    const { x, y, width, height, cellSize } = level;
    return {
      x,
      y,
      width,
      height,
      cellSize,
      scale: frame.scale,
      ...inMapOrder(coordinates, corners, Math.max(frame.width, frame.height)),
    };
  }
}

/** Visits the multiples of `spacing` that lie inside the boundary. */
function forEachLatticePoint(segments: Segments, spacing: number, visit: (x: number, y: number) => void): void {
  const rows: number[][] = [];
  for (let i = 0; i < segments.length; i += 4) {
    const [x0, y0, x1, y1] = segments.slice(i, i + 4);
    for (let row = Math.ceil(Math.min(y0, y1) / spacing); row * spacing < Math.max(y0, y1); row++) {
      rows[row] ??= [];
      rows[row].push(x0 + ((x1 - x0) * (row * spacing - y0)) / (y1 - y0));
    }
  }
  rows.forEach((crossings, row) => {
    crossings.sort((a, b) => a - b);
    for (let i = 0; i < crossings.length; i += 2) {
      for (let x = Math.ceil(crossings[i] / spacing) * spacing; x < crossings[i + 1]; x += spacing)
        visit(x, row * spacing);
    }
  });
}

function isClear(segments: Segments, buckets: Buckets, x: number, y: number, clearance: number): boolean {
  const { starts, items, columns } = buckets;
  for (let row = buckets.row(y - clearance); row <= buckets.row(y + clearance); row++) {
    const end = starts[row * columns + buckets.column(x + clearance) + 1];
    for (let i = starts[row * columns + buckets.column(x - clearance)]; i < end; i++) {
      const at = 4 * items[i];
      const [x0, y0] = [segments[at], segments[at + 1]];
      if (squaredGap(segments[at + 2] - x0, segments[at + 3] - y0, x - x0, y - y0) < clearance ** 2) return false;
    }
  }
  return true;
}

/**
 * Numbers tiles along a Z-order curve and vertices by first use, and drops unused points.
 * Neighbours then get near numbers, which shortens the encoding and keeps a walk within the processor's cache.
 */
function inMapOrder(coordinates: number[], corners: number[], extent: number): Pick<TileMesh, 'vertices' | 'tiles'> {
  const count = corners.length / 3;
  const keys = Float64Array.from({ length: count }, (_, tile) => {
    let place = 0;
    for (let axis = 0; axis < 2; axis++) {
      let sum = 0;
      for (let i = 0; i < 3; i++) sum += coordinates[2 * corners[3 * tile + i] + axis];
      const share = Math.floor((sum / (3 * extent)) * 2 ** 15);
      for (let bit = 0; bit < 15; bit++) place |= ((share >> bit) & 1) << (2 * bit + axis);
    }
    return place * count + tile;
  }).sort();

  const numbers = new Int32Array(coordinates.length / 2).fill(-1);
  const vertices: number[] = [];
  const tiles = new Int32Array(corners.length);
  for (let i = 0; i < tiles.length; i++) {
    const point = corners[3 * (keys[Math.floor(i / 3)] % count) + (i % 3)];
    if (numbers[point] < 0) numbers[point] = vertices.push(coordinates[2 * point], coordinates[2 * point + 1]) / 2 - 1;
    tiles[i] = numbers[point];
  }
  return { vertices: Int32Array.from(vertices), tiles };
}
