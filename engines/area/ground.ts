import type { Box } from '../../protocol/box.js';

/**
 * The part of `now` that is not in `before`, for boxes on whole numbers. A diagonal step gains the two rectangles of an
 * L, a straight one gains one, and a box that grows gains up to four.
 */
export function gainedGround(before: Box | undefined, now: Box): Box[] {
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
