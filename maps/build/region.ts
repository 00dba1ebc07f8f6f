import { next } from '../sight/tiles.js';
import { type FillRule, surround, trianglesInside } from './delaunay.js';
import type { CoordinateFrame } from './frame.js';
import { PointList } from './point-list.js';
import { type Segments, withoutPairs } from './segments.js';
import { checkCrossings, untangle } from './untangle.js';

/**
 * Merges closed outlines, which may overlap, into the outline of the region that a rule wants, with the region on its
 * left. The plane is triangulated and the wanted triangles are kept. That has no special cases, whereas a sweep-line
 * clipper can lose a pocket or never end where walls share level edges, as walls drawn on a grid do all the time.
 */
export function regionOutline(outlines: Segments, frame: CoordinateFrame, isWanted: FillRule): Segments {
  const distinct = withoutPairs(outlines);
  checkCrossings(distinct, frame);
  const points = new PointList();
  const ends = points.addEnds(untangle(distinct, frame));
  surround(points, frame);
  const { coordinates } = points;
  const corners = trianglesInside(coordinates, ends, isWanted);
  const edges: Segments = [];
  for (let edge = 0; edge < corners.length; edge++) {
    const from = 2 * corners[edge];
    const to = 2 * corners[next(edge)];
    edges.push(coordinates[from], coordinates[from + 1], coordinates[to], coordinates[to + 1]);
  }
  return withoutPairs(edges);
}
