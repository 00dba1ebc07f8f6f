// A node of the tree that indexes states by place.
import type { Box } from '../../base/box.js';
import type { Row } from './row.js';

export const NO_IDS = new Int32Array(0);
export const NO_POINTS = new Float64Array(0);

/** Between these two sizes a side is cut in half. Outside them it is cut by exponent, which bounds the tree's depth. */
const [SMALL, LARGE] = [2 ** -16, 2 ** 24];

/**
 * Where to cut the interval from `low` up to `high`. It depends on the interval alone, so no order of arrival makes a
 * tree lopsided, and nobody has to state the size of the world. The result is not inside if no float is.
 */
export function cutBetween(low: number, high: number): number {
  if (low < 0) return high > 0 ? 0 : -cutBetween(-high, -low);
  if (high === Number.POSITIVE_INFINITY) return Math.max(LARGE, low * low);
  if (low === 0) return high > SMALL ? high / 2 : high * high;
  return high > 4 * low ? 2 ** Math.round((Math.log2(low) + Math.log2(high)) / 2) : low / 2 + high / 2;
}

/**
 * A rectangle of the plane, without its high edges. A leaf has the rows that lie in it. Any other bucket is cut in
 * two, at `cut` on `axis`. `Q` is a standing query, which may be registered with a bucket of either kind.
 */
export class Bucket<Q> {
  readonly x0: number;
  readonly y0: number;
  readonly x1: number;
  readonly y1: number;
  /** Which tree of its partition the bucket is in. */
  readonly hash: number;
  readonly parent: Bucket<Q> | undefined;
  low: Bucket<Q> | undefined = undefined;
  high: Bucket<Q> | undefined = undefined;
  axis = 0;
  cut = Number.NaN;
  /** How many rows lie in the rectangle. */
  size = 0;
  /** In a leaf, for each row: its id, and its two coordinates. */
  ids = NO_IDS;
  points = NO_POINTS;
  /** Each query, with whether it would go further down if this leaf were cut; and how many would. */
  queries: Map<Q, boolean> | undefined = undefined;
  narrowQueries = 0;
  /** During a tick, whether a row has changed in the rectangle. */
  isDirty = false;
  /** During a tick, the rows that changed in the bucket, came into it or left it, while it was a leaf. */
  changed: Row[] | undefined = undefined;
  /** For each of those, the x and y that it had and that it has, in a partition whose axes are ordinary attributes. */
  moves: number[] | undefined = undefined;
  /** Scratch space for a query that compares its old buckets with its new. */
  stamp = 0;

  constructor(hash: number, parent: Bucket<Q> | undefined, { x0, y0, x1, y1 }: Box) {
    this.hash = hash;
    this.parent = parent;
    this.x0 = x0;
    this.y0 = y0;
    this.x1 = x1;
    this.y1 = y1;
  }

  holds(x: number, y: number): boolean {
    return x >= this.x0 && x < this.x1 && y >= this.y0 && y < this.y1;
  }

  /** Visits this bucket and each below it that `box` overlaps. */
  visit(box: Box, visitor: (bucket: Bucket<Q>) => void): void {
    visitor(this);
    const { low, high, axis, cut } = this;
    if (!low || !high) return;
    if ((axis === 0 ? box.x0 : box.y0) < cut) low.visit(box, visitor);
    if ((axis === 0 ? box.x1 : box.y1) >= cut) high.visit(box, visitor);
  }

  /** Puts the leaves that `box` overlaps and that have rows in `leaves`, from index `count` on. Returns the new count. */
  leavesIn(box: Box, leaves: Bucket<Q>[], count: number): number {
    if (this.size === 0) return count;
    const { low, high, axis, cut } = this;
    if (!low || !high) {
      leaves[count] = this;
      return count + 1;
    }
    const next = (axis === 0 ? box.x0 : box.y0) < cut ? low.leavesIn(box, leaves, count) : count;
    return (axis === 0 ? box.x1 : box.y1) >= cut ? high.leavesIn(box, leaves, next) : next;
  }

  /** Adds this tick's lists of changed rows, at and below this bucket. A row may be in two of them. */
  addChanges(lists: (readonly Row[])[]): void {
    if (!this.isDirty) return;
    if (this.changed) lists.push(this.changed);
    this.low?.addChanges(lists);
    this.high?.addChanges(lists);
  }
}
