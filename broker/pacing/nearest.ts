import { Grade } from '../state/area.js';
import type { Row } from '../state/row.js';
import type { SearchResult } from '../state/search-result.js';
import type { Slots } from '../state/slots.js';
import type { BrokerWatch } from '../state/watch.js';
import type { Relevance } from './relevance.js';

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
  const candidates: { row: Row; distance: number }[] = [];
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
      const distance = Math.sqrt((x - relevance.x) ** 2 + (y - relevance.y) ** 2) - (isHeld ? relevance.margin : 0);
      // An object that the node may not be showing must not displace one that it would show.
      const isDoubtful = grade !== Grade.Inside && (mayHideMargin || relevance.isBehindWall(x, y));
      const rank = isDoubtful ? Number.MAX_VALUE : distance;
      candidates.push({ row, distance: row === watch.followed ? Number.NEGATIVE_INFINITY : rank });
    } else marks[row.id] = stamp + Grade.Outside;
  }
  if (candidates.length <= most) return;
  candidates.sort((a, b) => a.distance - b.distance || (a.row.key < b.row.key ? -1 : 1));
  for (let i = most; i < candidates.length; i++) marks[candidates[i].row.id] = stamp + Grade.Outside;
}
