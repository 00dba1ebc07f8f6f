// What every benchmark of a load holds the same: the precision of positions, and when a run counts as keeping up.

/** Positions are whole multiples of 1 / SCALE. */
export const SCALE = 32;

/** If more than one move in a hundred is made this late, the players' own process was the limit. */
export const MAX_LATE_P99_MS = 50;

/** A server keeps up if it loses no connection, and delivers 95% of what is owed with a p99 age of 250 ms at most. */
export function hasKeptUp(delivered: number, ageP99Ms: number, dropped: number): boolean {
  return dropped === 0 && delivered >= 0.95 && ageP99Ms <= 250;
}
