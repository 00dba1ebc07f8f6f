// The tree's geometry: filters as rectangles on x and y, which may be endless.
import { type Box, union } from '../../../base/box.js';
import type { Condition } from '../../../protocol/pubsub/filter.js';
import type { TreeEvent } from './messages.js';

const ENDLESS = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY] as const;
/** Coordinates within this bound have areas, and sums of areas, that do not overflow. */
const FARTHEST = 1e100;

/** What a filter allows of `x` and `y`. It is endless along an axis on which the filter has no range. */
export function rectangleOf(filter: readonly Condition[]): Box {
  const rangeOn = (axis: string): readonly [number, number] =>
    filter.find(({ name, range }) => name === axis && range)?.range ?? ENDLESS;
  const [[x0, x1], [y0, y1]] = [rangeOn('x'), rangeOn('y')];
  return { x0, y0, x1, y1 };
}

function spans(low: number, high: number, value: unknown, extent: number): boolean {
  if (typeof value !== 'number') return low === ENDLESS[0] && high === ENDLESS[1];
  return value + extent >= low && value - extent <= high;
}

/** Whether a filter within `box` could match the event. */
export function touches(box: Box | undefined, { attrs, extent = 0 }: TreeEvent['event']): boolean {
  if (!box) return false;
  return spans(box.x0, box.x1, attrs.get('x'), extent) && spans(box.y0, box.y1, attrs.get('y'), extent);
}

/** The minimum bounding rectangle, if there is anything to bound. */
export function bounding(boxes: Iterable<Box | undefined>): Box | undefined {
  let all: Box | undefined;
  for (const box of boxes) if (box) all = all ? union(all, box) : box;
  return all;
}

export function isBounded({ x0, y0, x1, y1 }: Box): boolean {
  return Math.max(-x0, -y0, x1, y1) < FARTHEST;
}

export function isSameBox(a: Box | undefined, b: Box | undefined): boolean {
  return a && b ? a.x0 === b.x0 && a.y0 === b.y0 && a.x1 === b.x1 && a.y1 === b.y1 : a === b;
}
