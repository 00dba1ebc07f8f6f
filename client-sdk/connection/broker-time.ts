import type { Clock } from '../../base/clock.js';

/** Clocks drift apart by less than this, so an offset older than that may be too high by as much. */
const DRIFT = 2e-4;

/** The broker's clock, as the times of its frames tell it. The frame that came fastest tells it best. */
export class BrokerTime {
  /** The time of the last tick. */
  tickMs = 0;
  readonly #clock: Clock;
  #offsetMs = 0;
  #sampledAt = 0;
  #latestMs = Number.NEGATIVE_INFINITY;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** A new connection may be to a broker with another clock. */
  restart(timeMs: number): void {
    this.tickMs = timeMs;
    this.#sampledAt = this.#clock.now();
    this.#offsetMs = timeMs - this.#sampledAt;
  }

  tick(sinceMs: number): void {
    const now = this.#clock.now();
    this.tickMs += sinceMs;
    this.#offsetMs = Math.max(this.tickMs - now, this.#offsetMs - DRIFT * (now - this.#sampledAt));
    this.#sampledAt = now;
  }

  /** It never goes back. */
  now(roundTripMs: number): number {
    this.#latestMs = Math.max(this.#latestMs, this.#clock.now() + this.#offsetMs + roundTripMs / 2);
    return this.#latestMs;
  }
}
