// Splits walls' edges where they cross or touch, since triangulation needs edges that meet only at their ends.
import { MapError } from '../error.js';
import { checkLimit, LIMITS } from '../limits.js';
import { Buckets } from '../sight/buckets.js';
import { cross, squaredGap } from '../sight/geometry.js';
import type { CoordinateFrame } from './frame.js';
import { type Segments, withoutPairs } from './segments.js';

/** A corner this many steps from another wall's edge was meant to touch it, and only rounding parted them. */
const HAIRLINE = 1.5;
const MAX_PASSES = 32;

/**
 * Cuts segments until they meet only at their ends. Rounding to whole steps leaves corners
 * on, beside or just across other edges, so each such edge is cut there. The two sides of a hairline gap then become
 * the same segment, and cancel.
 */
export function untangle(input: Segments, frame: CoordinateFrame): Segments {
  let segments = withoutPairs(input);
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const cuts = findCuts(segments, frame, pass === 0 ? HAIRLINE : 0);
    if (cuts.size === 0) return segments;
    segments = withoutPairs(applyCuts(segments, cuts));
  }
  throw new MapError('its walls cross too finely to be cut into tiles; merge the walls that overlap');
}

/** Refuses walls that cross so often that cutting them would take minutes. */
export function checkCrossings(segments: Segments, frame: CoordinateFrame): void {
  const buckets = new Buckets(segments, 2, frame.width, frame.height, 2);
  let count = 0;
  forEachPair(buckets, (a, b, bucket) => {
    const point = crossing(segments, a, b);
    if (point && buckets.at(point[0], point[1]) === bucket) count++;
    checkLimit(count, LIMITS.crossings, 'places where walls cross', 'merge the walls that overlap');
  });
}

/** Visits the offsets of each two segments that share a bucket. */
function forEachPair({ starts, items }: Buckets, visit: (a: number, b: number, bucket: number) => void): void {
  let pairs = 0;
  for (let bucket = 1; bucket < starts.length; bucket++) pairs += (starts[bucket] - starts[bucket - 1]) ** 2 / 2;
  checkLimit(pairs, LIMITS.crowdedPairs, 'pairs of wall edges crowded together', 'merge the walls that overlap');
  for (let bucket = 0; bucket + 1 < starts.length; bucket++) {
    for (let i = starts[bucket]; i < starts[bucket + 1]; i++) {
      for (let j = starts[bucket]; j < i; j++) visit(4 * items[i], 4 * items[j], bucket);
    }
  }
}

function side(segments: Segments, at: number, point: number): number {
  const x = segments[at];
  const y = segments[at + 1];
  return cross(segments[at + 2] - x, segments[at + 3] - y, segments[point] - x, segments[point + 1] - y);
}

/** The whole step nearest to where two segments cross, if each has an end on either side of the other. */
function crossing(segments: Segments, a: number, b: number): [number, number] | undefined {
  const before = side(segments, b, a);
  const after = side(segments, b, a + 2);
  if (before * after >= 0 || side(segments, a, b) * side(segments, a, b + 2) >= 0) return undefined;
  const at = (i: number): number =>
    Math.round(segments[i] + (before / (before - after)) * (segments[i + 2] - segments[i]));
  return [at(a), at(a + 1)];
}

type Cuts = Map<number, [number, number][]>;

function findCuts(segments: Segments, frame: CoordinateFrame, tolerance: number): Cuts {
  const cuts: Cuts = new Map();
  const cut = (at: number, point: [number, number]): void => {
    if (!cuts.has(at)) cuts.set(at, []);
    cuts.get(at)?.push(point);
  };
  const cutIfTouched = (at: number, point: number): boolean => {
    const x = segments[point] - segments[at];
    const y = segments[point + 1] - segments[at + 1];
    const dx = segments[at + 2] - segments[at];
    const dy = segments[at + 3] - segments[at + 1];
    if (x * (x - dx) + y * (y - dy) >= 0) return false;
    if (cross(dx, dy, x, y) !== 0 && squaredGap(dx, dy, x, y) >= tolerance * tolerance) return false;
    cut(at, [segments[point], segments[point + 1]]);
    return true;
  };
  forEachPair(new Buckets(segments, 2, frame.width, frame.height, 2), (a, b) => {
    const touches = [cutIfTouched(a, b), cutIfTouched(a, b + 2), cutIfTouched(b, a), cutIfTouched(b, a + 2)];
    const point = touches.includes(true) ? undefined : crossing(segments, a, b);
    if (!point) return;
    cut(a, point);
    cut(b, point);
  });
  return cuts;
}

function applyCuts(segments: Segments, cuts: Cuts): Segments {
  const pieces: Segments = [];
  for (let at = 0; at < segments.length; at += 4) {
    const [x0, y0, x1, y1] = segments.slice(at, at + 4);
    const points = cuts.get(at) ?? [];
    points.sort((p, q) => (p[0] - q[0]) * (x1 - x0) + (p[1] - q[1]) * (y1 - y0) || p[0] - q[0] || p[1] - q[1]);
    pieces.push(x0, y0);
    for (const [x, y] of points) pieces.push(x, y, x, y);
    pieces.push(x1, y1);
  }
  return pieces;
}
