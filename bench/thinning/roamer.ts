import { seededRandom } from '../../testing/random.js';
import type { Pose } from '../loads/walker.js';

/** The same bounds on both axes. */
export type Square = readonly [least: number, most: number];

/** Neither paper gives a speed. This is that of the `walk` load, in units per millisecond. */
const SPEED = 0.02;
const SETTLING_SECONDS = 300;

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

  /** Walkers who all set off at once crowd the middle together, and then leave it together. This walks that wave off. */
  settle(): this {
    for (let second = 0; second < SETTLING_SECONDS; second++) this.walk(1000);
    return this;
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
