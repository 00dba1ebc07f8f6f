// Triangulates outlines with Delaunator and Constrainautor, and keeps the triangles inside them.
import { createRequire } from 'node:module';
import Delaunator from 'delaunator';
import { MapError } from '../error.js';
import { NONE, tileOf } from '../sight/tiles.js';
import type { CoordinateFrame } from './frame.js';
import type { PointList } from './point-list.js';
import { Balances } from './segments.js';

const UNREACHED = 2 ** 30;

interface Constraints {
  flips: SparseEdgeSet;
  constrainOne(from: number, to: number): number;
  isConstrained(edge: number): boolean;
}

// An import would bring in the package's TypeScript source as its types, and that does not compile with our settings.
const Constrainautor: new (delaunay: object) => Constraints = createRequire(import.meta.url)('@kninnug/constrainautor');

/**
 * Stands in for Constrainautor's bit set of edges to check, which it scans from end to end for every constraint.
 * That scan makes a large map take time in proportion to the square of its size.
 */
class SparseEdgeSet extends Set<number> {
  set(edge: number, isMember: boolean): boolean {
    if (isMember) this.add(edge);
    else this.delete(edge);
    return isMember;
  }
}

/** Says from the number of times that outlines wind round a place whether it is wanted. */
export type FillRule = (winding: number) => boolean;

export const isOdd: FillRule = (winding) => winding % 2 !== 0;

/** Adds points all round, to keep outlines off the hull, where rows of points in one line are hard to triangulate. */
export function surround(points: PointList, { width, height }: CoordinateFrame): void {
  const margin = Math.max(width, height);
  for (const x of [-margin, width + margin]) for (const y of [-margin, height + margin]) points.add(x, y);
}

/**
 * The constrained Delaunay triangles that a rule wants, three point numbers each, in the mesh's winding.
 * `ends` holds two point numbers for each segment of the outlines, which are untangled and surrounded.
 */
export function trianglesInside(coordinates: readonly number[], ends: Int32Array, isWanted: FillRule): number[] {
  const delaunay = new Delaunator(Float64Array.from(coordinates));
  const constraints = new Constrainautor(delaunay);
  constraints.flips = new SparseEdgeSet();
  try {
    for (let i = 0; i < ends.length; i += 2) constraints.constrainOne(ends[i], ends[i + 1]);
  } catch (cause) {
    throw new MapError(`its walls could not be cut into tiles (${(cause as Error).message})`, { cause });
  }

  // The winding is 0 at the hull, and rises by one across each segment from its right to its left.
  // Delaunator's triangles lie to the right of their edges.
  const { triangles, halfedges } = delaunay;
  const balances = new Balances(ends);
  const windings = new Int32Array(triangles.length / 3).fill(UNREACHED);
  const pending = [tileOf(halfedges.indexOf(NONE))];
  windings[pending[0]] = 0;
  for (let triangle = pending.pop(); triangle !== undefined; triangle = pending.pop()) {
    for (let edge = 3 * triangle; edge < 3 * triangle + 3; edge++) {
      const twin = halfedges[edge];
      if (twin === NONE || windings[tileOf(twin)] !== UNREACHED) continue;
      const rise = constraints.isConstrained(edge) ? balances.of(triangles[edge], triangles[twin]) : 0;
      windings[tileOf(twin)] = windings[triangle] + rise;
      pending.push(tileOf(twin));
    }
  }
  const inside: number[] = [];
  for (let i = 0; i < triangles.length; i += 3) {
    if (isWanted(windings[i / 3])) inside.push(triangles[i], triangles[i + 2], triangles[i + 1]);
  }
  return inside;
}
