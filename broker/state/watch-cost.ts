// What one watch's turn has cost. It is worked out from counts once the turn is over, so no loop over rows pays for it.

import { Cost } from './costs.js';
import { MovedRows } from './moved-rows.js';
import type { SearchResult } from './search-result.js';
import type { BrokerWatch } from './watch.js';

/** A sweep that has found `found`, of which the watch held `kept` already. */
export function sweepNs(watch: BrokerWatch, found: SearchResult, kept: number): number {
  const { area, stage } = watch;
  const { count } = found;
  const ns = searchNs(watch, found) + count * Cost.Found;
  if (!stage) return ns;
  const { maxItems = count, pace } = area.spec;
  const nearestNs = count > maxItems ? count * Cost.Nearest : 0;
  const budgetNs = pace?.maxBytesPerSecond === undefined ? 0 : sortingNs(kept);
  const linkNs = watch.owner.sharedStage ? count * Cost.Offer + sortingNs(kept) : 0;
  return ns + count * Cost.Pace + nearestNs + budgetNs + linkNs;
}

export function searchNs(watch: BrokerWatch, { examined, graded }: SearchResult): number {
  return turnNs(watch) + examined * Cost.Point + gradingNs(watch, graded);
}

/** A turn that has handled changed rows one by one. */
export function touchesNs(watch: BrokerWatch, changes: readonly (readonly unknown[])[] | MovedRows): number {
  let rows = 0;
  let ns = turnNs(watch);
  if (changes instanceof MovedRows) {
    rows = changes.rows.length;
    ns += (changes.examined - rows) * 2 * Cost.Point;
  } else for (const { length } of changes) rows += length;
  return ns + rows * Cost.Touch + gradingNs(watch, rows);
}

function turnNs({ area }: BrokerWatch): number {
  return Cost.Turn + area.plan.hashes.length * (1 + area.otherBoxes.length) * Cost.Buckets;
}

function gradingNs({ area }: BrokerWatch, rows: number): number {
  if (area.isPlain || rows === 0) return 0;
  return rows * (Cost.Grade + area.spec.filter.length * Cost.Condition) + (area.gate?.costNs(rows) ?? 0);
}

export function sortingNs(count: number): number {
  return count * (32 - Math.clz32(count)) * Cost.Compare;
}
