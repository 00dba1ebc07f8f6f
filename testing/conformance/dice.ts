import { seededRandom } from '../random.js';

/** Every choice of a trial, drawn from its seed. */
export interface Dice {
  /** True in this share of the draws. */
  chance(share: number): boolean;
  /** A whole number from 0 up to, but not including, `count`. */
  below(count: number): number;
  /** One of the choices; `undefined` if there are none. */
  of<T>(choices: readonly T[]): T;
}

export function diceFrom(seed: number): Dice {
  const random = seededRandom(seed);
  const below = (count: number): number => Math.floor(random() * count);
  return { chance: (share) => random() < share, below, of: (choices) => choices[below(choices.length)] };
}
