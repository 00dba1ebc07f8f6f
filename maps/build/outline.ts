import { area, difference, FillRule, type Path64, union } from 'clipper2-ts';
import { MapError } from '../error.js';
import type { CellGrid, Level, Shape } from '../level.js';
import { checkLimit, LIMITS } from '../limits.js';
import { cross, greatestDivisor } from '../sight/geometry.js';
import { type Frame, PointList, type Segments } from './frame.js';
import { gridOutline } from './grid-outline.js';
import { checkCrossings, untangle } from './untangle.js';

/** The thickness of a wall that is drawn as a line, in cells. */
const LINE_THICKNESS = 1 / 32;
/** How far from the map's corner a wall may reach, in steps, before arithmetic on it stops being exact. */
const MAX_STEPS = 2 ** 40;

/** The boundary of the walkable area, in pieces of at most `maxLength` steps that meet only at their ends. */
export function outline(level: Level, frame: Frame, maxLength: number): Segments {
  const { grids, shapes } = level;
  // Cells cannot overlap, so a plain grid needs no clipping and takes time in proportion to its size.
  if (shapes.length === 0 && grids.length === 1 && fillsLevel(grids[0], level)) {
    return shorten(gridOutline(grids[0], frame, 1), frame, maxLength);
  }

  checkCrossings(segmentsOf(shapes.map((shape) => pathOf(shape, frame))), frame);
  const walls = [
    ...grids.flatMap((grid) => chain(gridOutline(grid, frame, 0))),
    ...shapes.flatMap((shape) => ringsOf(shape, frame)),
  ];
  const whole = [
    { x: 0, y: 0 },
    { x: frame.width, y: 0 },
    { x: frame.width, y: frame.height },
    { x: 0, y: frame.height },
  ];
  const walkable = difference([whole], walls, FillRule.NonZero);
  return untangle(shorten(segmentsOf(walkable), frame, maxLength), frame);
}

function fillsLevel(grid: CellGrid, level: Level): boolean {
  const isSameSize = grid.columns * grid.cellWidth === level.width && grid.rows * grid.cellHeight === level.height;
  return isSameSize && grid.x === level.x && grid.y === level.y;
}

function pathOf(shape: Shape, frame: Frame): Path64 {
  return shape.points.map((point) => {
    const steps = frame.toSteps(point);
    if (Math.abs(steps.x) <= MAX_STEPS && Math.abs(steps.y) <= MAX_STEPS) return steps;
    throw new MapError(`a wall reaches (${point.join(', ')}), which is too far outside the map`);
  });
}

/** Rings that wind once round the shape, all the same way, so that overlapping walls add up and never cancel. */
function ringsOf(shape: Shape, frame: Frame): Path64[] {
  const path = pathOf(shape, frame);
  if (shape.isClosed) {
    if (isConvexQuad(path)) return [area(path) > 0 ? path : path.reverse()];
    const rings = union([path], FillRule.EvenOdd);
    if (rings.length > 0) return rings;
  }
  const half = (LINE_THICKNESS * frame.cell) / 2;
  return path.slice(1).flatMap((b, i) => {
    const a = path[i];
    const length = Math.sqrt((b.x - a.x) ** 2 + (b.y - a.y) ** 2);
    if (length === 0) return [];
    const dx = Math.round((half * (b.x - a.x)) / length);
    const dy = Math.round((half * (b.y - a.y)) / length);
    // The strip runs past both ends, so that strips overlap at a bend.
    const strip = [
      { x: a.x - dx + dy, y: a.y - dy - dx },
      { x: b.x + dx + dy, y: b.y + dy - dx },
      { x: b.x + dx - dy, y: b.y + dy + dx },
      { x: a.x - dx - dy, y: a.y - dy + dx },
    ];
    return [strip];
  });
}

function isConvexQuad(path: Path64): boolean {
  if (path.length !== 4) return false;
  const turns = path.map((a, i) => {
    const [b, c] = [path[(i + 1) % 4], path[(i + 2) % 4]];
    return cross(b.x - a.x, b.y - a.y, c.x - b.x, c.y - b.y);
  });
  return turns.every((turn) => turn > 0) || turns.every((turn) => turn < 0);
}

function segmentsOf(rings: readonly Path64[]): Segments {
  const segments: Segments = [];
  for (const ring of rings) {
    for (const [i, a] of ring.entries()) {
      const b = ring[(i + 1) % ring.length];
      segments.push(a.x, a.y, b.x, b.y);
    }
  }
  return segments;
}

/** Joins directed segments into rings. Which way a ring turns where two meet makes no difference to what they enclose. */
function chain(segments: Segments): Path64[] {
  const points = new PointList();
  const ends = points.addEnds(segments);
  const exits = Array.from({ length: points.count }, (): number[] => []);
  for (let i = 0; i < ends.length; i += 2) exits[ends[i]].push(ends[i + 1]);
  const rings: Path64[] = [];
  for (const start of exits) {
    const ring: Path64 = [];
    for (let point = start.pop(); point !== undefined; point = exits[point].pop()) {
      ring.push({ x: points.coordinates[2 * point], y: points.coordinates[2 * point + 1] });
    }
    if (ring.length > 0) rings.push(ring);
  }
  return rings;
}

/** Cuts long segments at whole cells or else at points exactly on them, where there are any, so walls stay straight. */
function shorten(segments: Segments, frame: Frame, maxLength: number): Segments {
  const pieces: Segments = [];
  for (let i = 0; i < segments.length; i += 4) {
    const [x, y] = [segments[i], segments[i + 1]];
    const [dx, dy] = [segments[i + 2] - x, segments[i + 3] - y];
    const length = Math.sqrt(dx * dx + dy * dy);
    const divisor = greatestDivisor(dx, dy);
    const fits = (count: number): boolean => Number.isInteger(count) && length <= count * maxLength;
    const strides = [divisor / frame.cell, divisor].find(fits) ?? Math.ceil(length);
    const count = Math.ceil(strides / Math.floor((maxLength * strides) / length));
    checkLimit(pieces.length / 4 + (count || 0), LIMITS.vertices, 'tile corners', 'raise maxTileSize');
    for (let piece = 0; piece < count; piece++) {
      for (let end = piece; end <= piece + 1; end++) {
        const share = Math.round((end * strides) / count) / strides;
        pieces.push(x + Math.round(share * dx), y + Math.round(share * dy));
      }
    }
  }
  return pieces;
}
