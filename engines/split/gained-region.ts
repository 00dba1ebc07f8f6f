// Finds the region that a moving view has newly covered, and asks for the bodies of the objects there.
import { type Box, holdsPoint } from '../../base/box.js';
import { boxFilter } from '../../protocol/pubsub/box-filter.js';
import type { RoutingAttrs } from '../../protocol/world/bodies.js';
import type { BodyQuery } from './pose-watch.js';

/**
 * The part of `now` that is not in `before`, for boxes on whole numbers. A diagonal step gains the two rectangles of an
 * L, a straight one gains one, and a box that grows gains up to four.
 */
export function gainedBoxes(before: Box | undefined, now: Box): Box[] {
  if (!before || before.x0 > now.x1 || before.x1 < now.x0 || before.y0 > now.y1 || before.y1 < now.y0) return [now];
  const shared = { x0: Math.max(before.x0, now.x0), x1: Math.min(before.x1, now.x1) };
  const strips = [
    { ...now, x1: before.x0 - 1 },
    { ...now, x0: before.x1 + 1 },
    { ...now, ...shared, y1: before.y0 - 1 },
    { ...now, ...shared, y0: before.y1 + 1 },
  ];
  return strips.filter(({ x0, y0, x1, y1 }) => x0 <= x1 && y0 <= y1);
}

/**
 * Asks for the bodies in `boxes`, which lie within `area`. The request is published at the centre of `area`, with an
 * extent that reaches all of it.
 */
export function queryOver(boxes: readonly Box[], area: Box, attrs: RoutingAttrs = {}): BodyQuery {
  const [x, y] = [(area.x0 + area.x1) / 2, (area.y0 + area.y1) / 2];
  const extent = Math.max(area.x1 - x, area.y1 - y);
  return {
    replyFilters: boxes.map((box) => boxFilter(box)),
    requests: boxes.length > 0 ? [{ attrs: { ...attrs, x, y }, extent, wanted: boxes }] : [],
    covers: (state) => boxes.some((box) => holdsPoint(box, state.x ?? 0, state.y ?? 0)),
  };
}
