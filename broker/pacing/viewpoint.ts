// From where a watch's rows count as near or far, when a node's link cannot carry them all.

import { withRoom } from '../../base/arrays.js';
import { Grade } from '../state/area.js';
import { Cost } from '../state/costs.js';
import type { Row } from '../state/row.js';
import type { SearchResult } from '../state/search-result.js';
import type { BrokerWatch } from '../state/watch.js';
import { sortingNs } from '../state/watch-cost.js';
import { nthLeast } from './nearest.js';

/** `x` and `y` are NaN for a watch that has no place. */
export interface Viewpoint {
  readonly x: number;
  readonly y: number;
  readonly reach: number;
}

/** More rows than this seldom fit in one tick of a slow link, so the rest are left as they are. */
const MOST_ORDERED = 512;

let entering = new Int32Array(0);
let distances = new Float64Array(0);

/** The state that the watch follows, or else the centre of its view or of its filter's box. */
export function viewpointOf({ area, followed }: BrokerWatch): Viewpoint {
  const { shown } = area.spec;
  const reach = shown?.range ?? area.reach;
  if (area.axes.length === 0 || !(reach > 0 && reach < Number.POSITIVE_INFINITY))
    return { x: Number.NaN, y: Number.NaN, reach };
  if (followed) return { x: area.coordinate(followed, 0), y: area.coordinate(followed, 1), reach };
  if (area.spec.globe && area.hasFocus) return { x: area.centreX, y: area.centreY, reach };
  const y = area.axes.length > 1 ? (area.y0 + area.y1) / 2 : 0;
  return { x: shown?.x ?? (area.x0 + area.x1) / 2, y: shown?.y ?? y, reach };
}

/** Leaves in `found` only the rows that the watch does not hold yet, with the nearest at the front. Returns the `Cost`. */
export function putNearestFirst(found: SearchResult, watch: BrokerWatch, rows: readonly Row[]): number {
  const { ids, marks } = found;
  const { area } = watch;
  const { x, y } = viewpointOf(watch);
  entering = withRoom(entering, found.count);
  distances = withRoom(distances, found.count);
  let count = 0;
  for (let i = 0; i < found.count; i++) {
    if (marks[ids[i]] === 0) continue;
    const row = rows[ids[i]];
    entering[count] = row.id;
    // Under `maxItems` most rows have been culled, and are not worth sorting.
    if (marks[row.id] - found.stamp === Grade.Outside) distances[count++] = Number.POSITIVE_INFINITY;
    else distances[count++] = area.distance(x, y, area.coordinate(row, 0), area.coordinate(row, 1)) || 0;
  }
  const furthest = nthLeast(distances, count, Math.min(count, MOST_ORDERED));
  const near: number[] = [];
  let end = count;
  for (let i = count - 1; i >= 0; i--) {
    if (distances[i] < furthest) near.push(i);
    else if (distances[i] > furthest) ids[--end] = entering[i];
  }
  near.sort((a, b) => distances[a] - distances[b] || a - b);
  for (const [at, i] of near.entries()) ids[at] = entering[i];
  for (let i = 0, at = near.length; at < end; i++) if (distances[i] === furthest) ids[at++] = entering[i];
  found.count = count;
  return count * Cost.Pace + sortingNs(near.length);
}
