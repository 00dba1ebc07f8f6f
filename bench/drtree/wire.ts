import type { Clock } from '../../base/clock.js';
import { Driver } from '../../testing/driver.js';
import { Process } from '../../testing/process.js';
import { seededRandom } from '../../testing/random.js';
import { Timeline } from '../../testing/timeline.js';

/** The paper's unit of time: what one hop takes, give or take a tenth. */
export const CYCLE_MS = 10;
const JITTER = 0.1;

/** Virtual time, and an ordered channel from each of some numbered peers to each other. */
export class Wire {
  readonly clock: Clock;
  readonly #timeline = new Timeline();
  readonly #random: () => number;
  readonly #peers: number;
  readonly #lastArrivals = new Map<number, number>();

  constructor(peers: number, seed: number) {
    this.#peers = peers;
    this.#random = seededRandom(seed);
    this.clock = new Process(this.#timeline, new Driver(this.#timeline), this.#random);
  }

  send(from: number, to: number, arrive: () => void): void {
    const line = from * this.#peers + to;
    const delayMs = CYCLE_MS * (1 + JITTER * (2 * this.#random() - 1));
    const atMs = Math.max(this.#timeline.now + delayMs, this.#lastArrivals.get(line) ?? 0);
    this.#lastArrivals.set(line, atMs);
    this.#timeline.add(atMs, arrive);
  }

  /** Runs until nothing is left to do. */
  drain(): void {
    while (Number.isFinite(this.#timeline.nextAt)) this.#timeline.step();
  }
}
