// The form of a load for `bench placement`: what each player does at each step.
import type { WorldOptions } from '../../broker/config/options.js';
import type { Point } from '../../maps/terrain.js';

export const STEP_MS = 100;

/** What a player does in one step. */
export interface Act extends Point {
  readonly heading: number;
  readonly fires: boolean;
}

/** A player is in the game from its first step until its acts run out. */
export interface Actor {
  readonly firstStep: number;
  readonly acts: readonly Act[];
}

/** A load, worked out before any run, so that every policy gets the same one. */
export interface Script {
  readonly name: string;
  readonly map: WorldOptions['map'];
  readonly halo: number;
  readonly steps: number;
  readonly actors: readonly Actor[];
  readonly items: readonly Point[];
}

/** The most players that are in the game at once. */
export function peakOf({ actors }: Pick<Script, 'actors'>): number {
  const presentAt = (step: number): number =>
    actors.filter(({ firstStep, acts }) => firstStep <= step && step < firstStep + acts.length).length;
  return Math.max(...[...new Set(actors.map(({ firstStep }) => firstStep))].map(presentAt));
}
