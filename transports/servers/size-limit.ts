// Finds the size limit of a server that cannot tell it, as in MQTT 3.1.1, where a message that is too large is dropped
// in silence or costs the connection. Sizes are tried only once packets that large are being sent.
import type { Clock } from '../../base/clock.js';
import { ENVELOPE_BYTES, LEAST_LIMIT_BYTES } from '../backbone-limits.js';

export interface SizeTrials {
  /** Whether a payload of this size comes back. It waits for a connection, and is false if that ends meanwhile. */
  carries(bytes: number): Promise<boolean>;
  /** A payload of `refusedBytes` does not pass, so the limit has fallen to `bytes`. */
  lowered(bytes: number, refusedBytes: number): void;
}

const LEAST_BYTES = LEAST_LIMIT_BYTES - ENVELOPE_BYTES;
/** A reload may lower the limit at any time, so a size that is in use is tried again after this long. */
const PROOF_MS = 3000;

/** The sizes that are tried are those that fit a limit which is a power of two. */
const stepAbove = (bytes: number): number => 2 * (bytes + ENVELOPE_BYTES) - ENVELOPE_BYTES;

export class SizeLimit {
  /** The largest payload to send. During a search it is the largest that has passed. */
  bytes: number;
  isTrying = false;
  readonly #clock: Clock;
  readonly #trials: SizeTrials;
  #provedBytes = LEAST_BYTES;
  #provedMs = 0;
  /** The largest size that has passed on any connection. */
  #passedBytes = LEAST_BYTES;

  constructor(clock: Clock, bytes: number, trials: SizeTrials) {
    this.#clock = clock;
    this.bytes = bytes;
    this.#trials = trials;
  }

  sent(bytes: number): void {
    if (bytes <= LEAST_BYTES || this.isTrying) return;
    if (bytes > this.#provedBytes || this.#clock.now() - this.#provedMs > PROOF_MS) void this.#try(bytes);
  }

  /** The connection has ended, perhaps for a packet's size, and the next may be to another server. */
  doubt(): void {
    this.#provedBytes = LEAST_BYTES;
  }

  async #try(sentBytes: number): Promise<void> {
    this.isTrying = true;
    let bytes = LEAST_BYTES;
    while (bytes < sentBytes) bytes = stepAbove(bytes);
    bytes = Math.min(bytes, this.bytes);
    const { carries } = this.#trials;
    // A size that has passed before was more likely lost to a cut, after which a search would hold the backlog up.
    const passes = (await carries(bytes)) || (bytes <= this.#passedBytes && (await carries(bytes)));
    if (!passes) await this.#search(bytes);
    [this.#provedBytes, this.#provedMs] = [Math.min(bytes, this.bytes), this.#clock.now()];
    this.#passedBytes = Math.max(this.#passedBytes, this.#provedBytes);
    this.isTrying = false;
  }

  /** It goes upwards, since each failure may cost a connection. A size must fail twice, as once may be chance. */
  async #search(failedBytes: number): Promise<void> {
    const { carries, lowered } = this.#trials;
    const formerBytes = this.bytes;
    for (this.bytes = LEAST_BYTES; this.bytes < failedBytes; ) {
      const next = Math.min(failedBytes, stepAbove(this.bytes));
      if (!(await carries(next)) && !(await carries(next))) return lowered(this.bytes, next);
      this.bytes = next;
    }
    this.bytes = formerBytes;
  }
}
