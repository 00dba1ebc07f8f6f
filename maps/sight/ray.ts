import { cross } from './geometry.js';
import type { Spot } from './locator.js';
import { NONE, next, previous, type Tiles, tileOf } from './tiles.js';

/**
 * Whether the segment between two spots stays on the tiles, found by walking it from tile to tile.
 * The walk is always either about to cross the inside of an edge, or at a vertex that lies on the segment.
 */
export function isClear(tiles: Tiles, from: Spot, to: Spot): boolean {
  if (from.tile === to.tile) return true;
  const { points, twins, fans } = tiles;
  const { x, y } = from;
  const dx = to.x - x;
  const dy = to.y - y;
  if (dx === 0 && dy === 0) return from.fan === to.fan;

  let edge = NONE;
  let vertex = from.fan;
  if (vertex === NONE) {
    const first = 3 * from.tile;
    let startSide = cross(dx, dy, points[2 * first + 4] - x, points[2 * first + 5] - y);
    for (let start = first + 2, end = first; end < first + 3; start = end++) {
      const ex = points[2 * end] - x;
      const ey = points[2 * end + 1] - y;
      const endSide = cross(dx, dy, ex, ey);
      if (startSide < 0 && endSide > 0) edge = start;
      else if (endSide === 0 && ex * dx + ey * dy > 0) vertex = end;
      startSide = endSide;
    }
  }

  for (;;) {
    while (edge !== NONE) {
      // A target on an edge or vertex can be reached without entering its own tile.
      if (to.edge !== NONE && tiles.side(edge, to) >= 0) return true;
      const entry = twins[edge];
      if (entry === NONE) return false;
      if (tileOf(entry) === to.tile) return true;
      const apex = previous(entry);
      const side = cross(dx, dy, points[2 * apex] - x, points[2 * apex + 1] - y);
      if (side === 0) {
        vertex = apex;
        edge = NONE;
      } else {
        edge = side > 0 ? next(entry) : apex;
      }
    }

    const remaining = (to.x - points[2 * vertex]) * dx + (to.y - points[2 * vertex + 1]) * dy;
    if (remaining <= 0) return remaining < 0 || fans[vertex] === to.fan;
    const vx = points[2 * vertex];
    const vy = points[2 * vertex + 1];
    let corner = fans[vertex];
    for (; corner !== NONE; corner = tiles.nextInFan(corner)) {
      if (tileOf(corner) === to.tile) return true;
      const right = next(corner);
      const left = previous(corner);
      const rightSide = cross(dx, dy, points[2 * right] - vx, points[2 * right + 1] - vy);
      if (rightSide > 0) continue;
      const leftSide = cross(dx, dy, points[2 * left] - vx, points[2 * left + 1] - vy);
      if (leftSide < 0) continue;
      if (rightSide === 0) vertex = right;
      else if (leftSide === 0) vertex = left;
      else edge = right;
      break;
    }
    if (corner === NONE) return false;
  }
}
