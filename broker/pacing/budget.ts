/** What a frame costs beyond its records: the WebSocket head, the op, the time and the end of the run. */
const FRAME_BYTES = 6;
/** Too little to be worth a frame. */
const LEAST_BYTES = 4 * FRAME_BYTES;
/** What cannot be held back is paid for from at most this share of the income, so that it starves nothing. */
const DEBT_SHARE = 0.75;

/** A watch's allowance of bytes, as a token bucket. */
export class Budget {
  bytesPerSecond: number;
  #bytes = 0;
  /** For enters, leaves and frames. At most a second's worth is owed; a larger burst is forgiven. */
  #debt = 0;
  #filledAt = Number.NEGATIVE_INFINITY;

  constructor(bytesPerSecond: number) {
    this.bytesPerSecond = bytesPerSecond;
  }

  /** What changes may take in this tick. Little is saved up, so that no burst follows a rest. */
  fill(timeMs: number, tickMs: number): number {
    const perMs = this.bytesPerSecond / 1000;
    const income = perMs * Math.min(timeMs - this.#filledAt, 1e9);
    const repaid = Math.min(this.#debt, DEBT_SHARE * income);
    this.#filledAt = timeMs;
    this.#debt -= repaid;
    this.#bytes = Math.min(this.#bytes + income - repaid, LEAST_BYTES + perMs * tickMs);
    return this.#bytes >= LEAST_BYTES ? this.#bytes : 0;
  }

  /** A large change may overdraw it, and is then paid off in full. */
  spend(chosenBytes: number, allBytes: number): void {
    this.#bytes -= chosenBytes;
    if (allBytes > 0)
      this.#debt = Math.min(
        this.#debt + allBytes - chosenBytes + FRAME_BYTES,
        Math.max(this.bytesPerSecond, LEAST_BYTES),
      );
  }
}
