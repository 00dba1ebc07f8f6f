import { seededRandom } from '../../testing/random.js';
import type { Pose } from '../loads/walker.js';

/** The same bounds on both axes. */
export type Square = readonly [least: number, most: number];

/** Neither paper gives a speed. This is that of the `walk` load, in units per millisecond. */
export const SPEED = 0.02;

/** Walks from one random waypoint to the next, in a square that may change. The same seed gives the same walk. */
export class Roamer implements Pose {
  x: number;
  y: number;
  heading = 0;
  readonly #random: () => number;
  #square: Square;
  #goalX: number;
  #goalY: number;

  constructor(seed: number, square: Square) {
    this.#random = seededRandom(seed);
    this.#square = square;
    this.x = this.#goalX = this.#somewhere();
    this.y = this.#goalY = this.#somewhere();
  }

  keepTo(square: Square): void {
    if (square === this.#square) return;
    this.#square = square;
    this.#chooseGoal();
  }

  walk(durationMs: number): void {
    const distance = SPEED * durationMs;
    while (Math.hypot(this.#goalX - this.x, this.#goalY - this.y) < distance) this.#chooseGoal();
    this.heading = Math.atan2(this.#goalY - this.y, this.#goalX - this.x);
    this.x += distance * Math.cos(this.heading);
    this.y += distance * Math.sin(this.heading);
  }

  #chooseGoal(): void {
    this.#goalX = this.#somewhere();
    this.#goalY = this.#somewhere();
  }

  #somewhere(): number {
    const [least, most] = this.#square;
    return least + this.#random() * (most - least);
  }
}
