import { withRoom } from '../../base/arrays.js';
import { Grade } from '../state/area.js';
import type { Row } from '../state/row.js';
import type { SearchResult } from '../state/search-result.js';
import type { Slots } from '../state/slots.js';
import type { BrokerWatch } from '../state/watch.js';
import type { Relevance } from './relevance.js';

/** Watches are culled one at a time, so they share these: each candidate's row and distance, and a heap of distances. */
let candidates = new Int32Array(0);
let distances = new Float64Array(0);
let heap = new Float64Array(0);

/**
 * Leaves only the `most` nearest of the rows that a search has found. A row that the watch holds counts as nearer by
 * the margin, so that two rows at nearly the same distance do not keep swapping. Ties go by key, so that every engine
 * picks alike.
 */
export function keepNearest(
  most: number,
  found: SearchResult,
  watch: BrokerWatch,
  relevance: Relevance,
  slots: Slots,
  rows: readonly Row[],
): void {
  const { marks, stamp, ids, count } = found;
  const { area } = watch;
  if (count <= most && !relevance.shown) return;
  const mayHideMargin = relevance.shown !== undefined && !relevance.shown.showsMargin;
  candidates = withRoom(candidates, count);
  distances = withRoom(distances, count);
  let size = 0;
  for (let i = 0; i < count; i++) {
    const row = rows[ids[i]];
    const x = area.coordinate(row, 0);
    const y = area.coordinate(row, 1);
    const slot = slots.of(row);
    const isHeld = (slot !== undefined && watch.has(slot)) || watch.formerKeys?.has(row.key) === true;
    const grade = Math.min(
      marks[row.id] - stamp,
      relevance.shown ? relevance.gradeAtNode(relevance.shown, x, y) : Grade.Inside,
    );
    if (grade === Grade.Inside || (isHeld && area.keeps(row, grade))) {
      const distance = area.distance(relevance.x, relevance.y, x, y) - (isHeld ? relevance.margin : 0);
      // An object that the node may not be showing must not displace one that it would show.
      const isDoubtful = grade !== Grade.Inside && (mayHideMargin || relevance.isBehindWall(x, y));
      const rank = isDoubtful ? Number.MAX_VALUE : distance;
      candidates[size] = row.id;
      distances[size++] = row === watch.followed ? Number.NEGATIVE_INFINITY : rank;
    } else marks[row.id] = stamp + Grade.Outside;
  }
  if (size <= most) return;
  const furthest = nthLeast(distances, size, most);
  const tied: Row[] = [];
  let room = most;
  for (let i = 0; i < size; i++) {
    if (distances[i] < furthest) room--;
    else if (distances[i] === furthest) tied.push(rows[candidates[i]]);
    else marks[candidates[i]] = stamp + Grade.Outside;
  }
  tied.sort((a, b) => (a.key < b.key ? -1 : 1));
  for (let i = room; i < tied.length; i++) marks[tied[i].id] = stamp + Grade.Outside;
}

/** The `n`th least of the first `count` values. The heap has the `n` least so far, with their greatest on top. */
export function nthLeast(values: Float64Array, count: number, n: number): number {
  if (n === 0) return Number.NaN;
  heap = withRoom(heap, n).fill(Number.POSITIVE_INFINITY, 0, n);
  for (let i = 0; i < count; i++) {
    const value = values[i];
    if (!(value < heap[0])) continue;
    let at = 0;
    for (let child = 1; child < n; child = 2 * at + 1) {
      if (child + 1 < n && heap[child + 1] > heap[child]) child++;
      if (heap[child] <= value) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = value;
  }
  return heap[0];
}
