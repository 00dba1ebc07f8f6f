import type { Figures } from './clients.js';
import { MOST_PLAYERS } from './common.js';

export const CAPACITY_STEP = 250;
/** The share of a core at which servers have been seen to start falling behind. It only guides the search. */
const FULL = 0.85;

export interface Capacity {
  readonly players: number;
  /** The next step was beyond the clients or the load, so the server may manage more. */
  readonly isLowerBound: boolean;
}

type Verdict = Pick<Figures, 'keptUp' | 'clientsKeptUp' | 'cores'>;

/** The most players, in steps, that a server keeps up with: a step at which it does, whose next it does not. */
export async function findCapacity(start: number, heat: (players: number) => Promise<Verdict>): Promise<Capacity> {
  const stepAt = (players: number): number => CAPACITY_STEP * Math.floor(players / CAPACITY_STEP);
  let [good, bad, isLowerBound] = [0, MOST_PLAYERS + CAPACITY_STEP, true];
  for (let guess = start; bad - good > CAPACITY_STEP; ) {
    const players = Math.min(bad - CAPACITY_STEP, Math.max(good + CAPACITY_STEP, stepAt(guess)));
    const { keptUp, clientsKeptUp, cores } = await heat(players);
    if (keptUp && clientsKeptUp) [good, guess] = [players, (players * FULL) / cores];
    else [bad, guess, isLowerBound] = [players, players - CAPACITY_STEP, !clientsKeptUp];
  }
  return { players: good, isLowerBound };
}
