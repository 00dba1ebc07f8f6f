// Sets of sight lines, which the sweep from a tile narrows at each edge that it crosses.

/**
 * A convex set of lines y = slope * x + offset, as the corners of a polygon in the plane of (slope, offset),
 * anticlockwise. Passing on one side of a point is a half-plane there, so passing through an edge is two cuts.
 */
export type LineSet = readonly Line[];
type Line = readonly [slope: number, offset: number];

/** Coordinates are scaled to about 1. Lines may miss by SLACK, which gives a set of grazing lines an area. */
const SLACK = 1e-7;
const ROUNDING = 1e-12;

/** Every line within 45 degrees of the x axis that comes near the origin. */
export const ALL_LINES: LineSet = [
  [-1, -4],
  [1, -4],
  [1, 4],
  [-1, 4],
];

/** The lines that have the point (x, y) on their left (`side` 1) or right (`side` -1), or touch it. */
export function passing(lines: LineSet, x: number, y: number, side: 1 | -1): LineSet {
  const clearance = (line: Line): number => side * (y - line[0] * x - line[1]) + SLACK;
  if (lines.every((line) => clearance(line) >= 0)) return lines;
  const kept: Line[] = [];
  let a = lines[lines.length - 1];
  for (const b of lines) {
    const before = clearance(a);
    const after = clearance(b);
    if (before < 0 !== after < 0) {
      const share = before / (before - after);
      kept.push([a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])]);
    }
    if (after >= 0) kept.push(b);
    a = b;
  }
  return kept;
}

export function through(lines: LineSet, x: number, y: number): LineSet {
  return passing(passing(lines, x, y, 1), x, y, -1);
}

const turn = (a: Line, b: Line, c: Line): number => (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);

export function includes(outer: LineSet, inner: LineSet): boolean {
  if (outer.length < 3) return false;
  let a = outer[outer.length - 1];
  for (const b of outer) {
    const tolerance = ROUNDING * (Math.abs(b[0] - a[0]) + Math.abs(b[1] - a[1]));
    for (const line of inner) if (turn(a, b, line) < -tolerance) return false;
    a = b;
  }
  return true;
}

/** The smallest convex set that holds both. */
export function merged(first: LineSet, second: LineSet): LineSet {
  const sorted = [...first, ...second].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const hull: Line[] = [];
  for (let half = 0; half < 2; half++) {
    const floor = hull.length + 2;
    for (const line of sorted) {
      while (hull.length >= floor && turn(hull[hull.length - 2], hull[hull.length - 1], line) <= 0) hull.pop();
      hull.push(line);
    }
    hull.pop();
    sorted.reverse();
  }
  return hull;
}
