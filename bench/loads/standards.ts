// What every benchmark of a load holds the same: the precision of positions, and when a run counts as keeping up.

/** Positions are whole multiples of 1 / SCALE. */
export const SCALE = 32;

/** If more than one move in a hundred is made this late, the players' own process was the limit. */
export const MAX_LATE_P99_MS = 50;

/** Past this share of a core, a server has no time to spare. */
export const MAX_CORES = 0.9;
const MAX_AGE_P99_MS = 250;

/** A server keeps up if it loses no connection, and delivers 95% of what is owed with a p99 age of 250 ms at most. */
export function hasKeptUp(delivered: number, ageP99Ms: number, dropped: number): boolean {
  return dropped === 0 && delivered >= 0.95 && ageP99Ms <= MAX_AGE_P99_MS;
}

/**
 * A server that thins delivers few updates by design, so their share cannot show that it is behind. It keeps up if it loses
 * no connection, those that it does deliver are as fresh as any must be, and it has time to spare.
 */
export function hasKeptUpThinned(cores: number, ageP99Ms: number, dropped: number): boolean {
  return dropped === 0 && cores <= MAX_CORES && ageP99Ms <= MAX_AGE_P99_MS;
}
