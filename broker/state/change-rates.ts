import { withRoom } from '../../base/arrays.js';

/** A row that changes less often than this has no rate. */
const LONGEST_GAP_MS = 2000;

/** How often each row changes. Thinning by a ratio needs a rate to take that ratio of. */
export class ChangeRates {
  /** When each row last changed. This array and `gaps` are indexed by row id. */
  changedAt = new Float64Array(0);
  /** A running mean of the time between the ticks in which each row changed, or 0 if the row has no rate. */
  gaps = new Float64Array(0);

  note(id: number, timeMs: number, isNew: boolean): void {
    this.changedAt = withRoom(this.changedAt, id + 1);
    this.gaps = withRoom(this.gaps, id + 1);
    const gap = timeMs - this.changedAt[id];
    const mean = this.gaps[id];
    this.changedAt[id] = timeMs;
    if (isNew || gap > LONGEST_GAP_MS) this.gaps[id] = 0;
    // One long gap is more likely a pause than a slower rate, so it counts for little. A much shorter one replaces the mean.
    else this.gaps[id] = mean === 0 || 4 * gap < mean ? gap : mean + (Math.min(gap, 2 * mean) - mean) / 4;
  }
}
