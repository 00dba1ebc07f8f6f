import { RANGE } from '../../tooling/bots/load.js';
import { type Pose, Walker } from '../../tooling/bots/walker.js';
import { SCALE } from './standards.js';

const HEADINGS = 256;
export const HEADING_STEP = (2 * Math.PI) / HEADINGS;

export const quantum = (position: number): number => Math.round(position * SCALE);
export const headingByte = (heading: number): number => Math.round(heading / HEADING_STEP) & (HEADINGS - 1);

/** The truth of a load: every player's pose at every step, worked out before the run. */
export class Paths {
  readonly players: number;
  readonly steps: number;
  /** Player i at step k is at index k * players + i. */
  readonly #x: Int32Array;
  readonly #y: Int32Array;
  readonly #heading: Uint8Array;

  constructor(players: number, side: number, steps: number) {
    this.players = players;
    this.steps = steps;
    this.#x = new Int32Array(players * steps);
    this.#y = new Int32Array(players * steps);
    this.#heading = new Uint8Array(players * steps);
    for (let player = 0; player < players; player++) {
      const walker = new Walker(player, side);
      for (let at = player; at < players * steps; at += players) {
        walker.step(1);
        this.#x[at] = quantum(walker.x);
        this.#y[at] = quantum(walker.y);
        this.#heading[at] = headingByte(walker.heading);
      }
    }
  }

  poseAt(step: number, player: number): Pose {
    const at = step * this.players + player;
    return { x: this.#x[at] / SCALE, y: this.#y[at] / SCALE, heading: this.#heading[at] * HEADING_STEP };
  }

  /** The last step up to `latest` at which the player had this pose, or -1. So no timestamp need go on the wire. */
  stepOf(player: number, pose: Pose, latest: number): number {
    const [x, y, heading] = [quantum(pose.x), quantum(pose.y), headingByte(pose.heading)];
    for (let step = latest; step >= 0; step--) {
      const at = step * this.players + player;
      if (this.#x[at] === x && this.#y[at] === y && this.#heading[at] === heading) return step;
    }
    return -1;
  }

  /** The half-width of the least square round `a` that holds `b`. */
  distance(step: number, a: number, b: number): number {
    const base = step * this.players;
    const dx = Math.abs(this.#x[base + a] - this.#x[base + b]);
    return Math.max(dx, Math.abs(this.#y[base + a] - this.#y[base + b])) / SCALE;
  }

  /** Adds to `owed`, for each player, how many others it has in range at this step. */
  countNeighbours(step: number, owed: Float64Array): void {
    const xs = this.#x.subarray(step * this.players, (step + 1) * this.players);
    const byX = Int32Array.from(xs.keys()).sort((a, b) => xs[a] - xs[b]);
    for (let i = 0; i < byX.length; i++) {
      for (let j = i + 1; j < byX.length && xs[byX[j]] - xs[byX[i]] <= RANGE * SCALE; j++) {
        if (this.distance(step, byX[i], byX[j]) > RANGE) continue;
        owed[byX[i]]++;
        owed[byX[j]]++;
      }
    }
  }
}
