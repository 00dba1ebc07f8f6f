import { createRequire } from 'node:module';
import Delaunator from 'delaunator';
import { MapError } from '../error.js';
import { NONE, tileOf } from '../sight/tiles.js';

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

/**
 * The constrained Delaunay triangles inside a boundary, three point numbers each, in the mesh's winding.
 * `ends` holds two point numbers per piece of boundary, and no piece may lie on the points' convex hull.
 */
export function trianglesInside(coordinates: readonly number[], ends: Int32Array): number[] {
  const delaunay = new Delaunator(Float64Array.from(coordinates));
  const constraints = new Constrainautor(delaunay);
  constraints.flips = new SparseEdgeSet();
  try {
    for (let i = 0; i < ends.length; i += 2) constraints.constrainOne(ends[i], ends[i + 1]);
  } catch (cause) {
    throw new MapError(`its walls could not be cut into tiles (${(cause as Error).message})`, { cause });
  }

  // Spreading in from the hull, each piece of boundary that is crossed leads from outside to inside or back.
  const { triangles, halfedges } = delaunay;
  const isInside = new Int8Array(triangles.length / 3).fill(NONE);
  const pending = [tileOf(halfedges.indexOf(NONE))];
  isInside[pending[0]] = 0;
  for (let triangle = pending.pop(); triangle !== undefined; triangle = pending.pop()) {
    for (let edge = 3 * triangle; edge < 3 * triangle + 3; edge++) {
      if (halfedges[edge] === NONE || isInside[tileOf(halfedges[edge])] !== NONE) continue;
      isInside[tileOf(halfedges[edge])] = isInside[triangle] ^ Number(constraints.isConstrained(edge));
      pending.push(tileOf(halfedges[edge]));
    }
  }
  const inside: number[] = [];
  for (let i = 0; i < triangles.length; i += 3) {
    if (isInside[i / 3] === 1) inside.push(triangles[i], triangles[i + 2], triangles[i + 1]);
  }
  return inside;
}
