import { seededRandom } from '../../testing/random.js';
import { type Square, WaypointWalker } from '../../tooling/bots/walker.js';

/** Neither paper gives a speed. This is that of the `walk` load, in units per millisecond. */
const SPEED = 0.02;
const SETTLING_SECONDS = 300;

/** Walks between waypoints at a fixed speed. The same seed gives the same walk. */
export class SteadyWalker extends WaypointWalker {
  constructor(seed: number, square: Square) {
    super(seededRandom(seed), square);
  }

  /** Walkers who all set off at once crowd the middle together, and then leave it together. This walks until that wave has passed. */
  settle(): this {
    for (let second = 0; second < SETTLING_SECONDS; second++) this.walk(1000);
    return this;
  }

  walk(durationMs: number): void {
    this.step(SPEED * durationMs);
  }
}
