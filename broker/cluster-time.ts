// The one time that a cluster's brokers and nodes share, whatever their machines' clocks say.

import type { Clock } from '../base/clock.js';

/** A clock that is ahead by less than this is not followed, so that rounding and jitter move nothing. */
const TOLERANCE_MS = 5;

/**
 * Milliseconds since 1970, by the clock that is furthest ahead. It runs on the monotonic clock, and jumps forward when this
 * machine's wall clock or a peer's beacon shows a later time. A beacon is never newer than its sender's time, so hearing
 * each other pushes nobody forward. Durations do not belong here: they are measured on `Clock.now`.
 */
export class ClusterTime {
  /** Each is told by how much the time has jumped. */
  readonly stepListeners = new Set<(stepMs: number) => void>();
  readonly #clock: Clock;
  #offsetMs: number;
  /** Until a node or a peer may have been told the time, it follows the wall clock backwards too. */
  #isTold = false;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#offsetMs = Math.round(clock.wallMs() - clock.now());
  }

  /** What is added to the monotonic clock; a whole number. */
  get offsetMs(): number {
    return this.#offsetMs;
  }

  now(): number {
    return this.#clock.now() + this.#offsetMs;
  }

  /** Call it before telling anyone the time, and now and then for as long as anyone relies on it. */
  readWallClock(): void {
    this.hear(this.#clock.wallMs());
  }

  /** Some clock of the cluster has shown this time. */
  hear(timeMs: number): void {
    const stepMs = Math.floor(timeMs - this.now());
    const isFollowed = (this.#isTold ? stepMs : Math.abs(stepMs)) > TOLERANCE_MS;
    this.#isTold = true;
    if (!isFollowed) return;
    this.#offsetMs += stepMs;
    for (const listener of this.stepListeners) listener(stepMs);
  }
}
