/** What is assumed until a round trip has been timed. */
const UNKNOWN_MS = 200;
/** A longer round trip says more of a stall than of the path. */
const LONGEST_MS = 800;

/** The smoothed time from sending a packet until its acknowledgement, estimated as TCP does (RFC 6298). */
export class RoundTrips {
  leastMs = 0;
  #meanMs: number | undefined;
  #deviationMs = 0;

  /** Few round trips take longer than this. */
  get boundMs(): number {
    return this.#meanMs === undefined ? UNKNOWN_MS : Math.min(LONGEST_MS, this.#meanMs + 4 * this.#deviationMs);
  }

  add(sampleMs: number): void {
    const ms = Math.min(LONGEST_MS, sampleMs);
    if (this.#meanMs === undefined) {
      this.leastMs = this.#meanMs = ms;
      this.#deviationMs = ms / 2;
      return;
    }
    this.leastMs = Math.min(this.leastMs, ms);
    this.#deviationMs += (Math.abs(ms - this.#meanMs) - this.#deviationMs) / 4;
    this.#meanMs += (ms - this.#meanMs) / 8;
  }
}
