import type { Limits } from '../../protocol/limits.js';

export type RateLimit = 'maxMessagesPerSecond' | 'maxBytesPerSecond';

/**
 * What one node may still send, as two token buckets. A message is paid for after it is read, so either bucket may go
 * below zero.
 */
export class Allowance {
  messages = Number.POSITIVE_INFINITY;
  bytes = Number.POSITIVE_INFINITY;
  readonly #limits: Limits;
  #atMs = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  get isSpent(): boolean {
    return this.messages <= 0 || this.bytes <= 0;
  }

  refill(nowMs: number): void {
    const { maxMessagesPerSecond, maxBytesPerSecond, burstMs } = this.#limits;
    const [seconds, most] = [(nowMs - this.#atMs) / 1000, burstMs / 1000];
    this.#atMs = nowMs;
    this.messages = Math.min(most * maxMessagesPerSecond, this.messages + seconds * maxMessagesPerSecond);
    this.bytes = Math.min(most * maxBytesPerSecond, this.bytes + seconds * maxBytesPerSecond);
  }

  /** The limit that the node must wait longest for, and how long. */
  debt(): { limit: RateLimit; waitMs: number } {
    const forMessages = (-1000 * this.messages) / this.#limits.maxMessagesPerSecond;
    const forBytes = (-1000 * this.bytes) / this.#limits.maxBytesPerSecond;
    const limit = forMessages >= forBytes ? 'maxMessagesPerSecond' : 'maxBytesPerSecond';
    return { limit, waitMs: Math.max(forMessages, forBytes) };
  }
}
