/** Every player moves one unit in each step, and sees a square of half-width RANGE. */
export const STEP_MS = 100;
export const RANGE = 100;
/** Positions are whole multiples of 1 / SCALE. */
export const SCALE = 32;

/** If more than one move in a hundred is made this late, the players' own process was the limit. */
export const MAX_LATE_P99_MS = 50;

/** A server keeps up if it loses no connection, and delivers 95% of what is owed with a p99 age of 250 ms at most. */
export function hasKeptUp(delivered: number, ageP99Ms: number, dropped: number): boolean {
  return dropped === 0 && delivered >= 0.95 && ageP99Ms <= 250;
}

export const LOADS = ['walk', 'crowd'] as const;
export type Load = (typeof LOADS)[number];

/** Under `walk` the world grows to keep 50 players per 200 x 200. Under `crowd` everyone sees everyone. */
export function worldSide(load: Load, players: number): number {
  return load === 'crowd' ? 90 : Math.sqrt((players * 200 * 200) / 50);
}
