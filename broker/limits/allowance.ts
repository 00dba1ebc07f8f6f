import type { Limits } from '../../protocol/limits.js';

export type RateLimit = 'maxMessagesPerSecond' | 'maxBytesPerSecond' | 'maxDeliveredBytesPerSecond';

/** What a node on the backbone is told, since it is never slowed and need hold nothing back. */
export const NO_RATES = { maxMessagesPerSecond: Number.POSITIVE_INFINITY, maxBytesPerSecond: Number.POSITIVE_INFINITY };

/** How many messages a hello or a new token counts for. Its signature is verified, and all its node's filters judged. */
export const TOKEN_MESSAGES = 25;
/** What each copy of an event costs apart from its bytes: its place in a queue, a write and an acknowledgement. */
const COPY_BYTES = 256;
/** Copies are made all at once, so less of them can be saved up than of the other rates. */
const DELIVERY_BURST_MS = 1000;
/** A node cannot know how many will hear an event, so none keeps it waiting for longer than this. */
const MOST_DELIVERY_DEBT_MS = 10_000;

/**
 * What a node may still send, as three token buckets. A message is paid for after it is read, so any bucket may go
 * below zero.
 */
export class Allowance {
  messages = Number.POSITIVE_INFINITY;
  bytes = Number.POSITIVE_INFINITY;
  /** All that `payForCopies` has counted so far. */
  deliveredBytes = 0;
  #deliverableBytes = Number.POSITIVE_INFINITY;
  readonly #limits: Limits;
  #atMs = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  get isSpent(): boolean {
    return this.messages <= 0 || this.bytes <= 0 || this.#deliverableBytes <= 0;
  }

  refill(nowMs: number): void {
    const { maxMessagesPerSecond, maxBytesPerSecond, maxDeliveredBytesPerSecond: delivered, burstMs } = this.#limits;
    const [seconds, most] = [(nowMs - this.#atMs) / 1000, burstMs / 1000];
    this.#atMs = nowMs;
    this.messages = Math.min(most * maxMessagesPerSecond, this.messages + seconds * maxMessagesPerSecond);
    this.bytes = Math.min(most * maxBytesPerSecond, this.bytes + seconds * maxBytesPerSecond);
    if (delivered === Number.POSITIVE_INFINITY) return;
    this.#deliverableBytes = Math.min(this.#mostDeliverableBytes, this.#deliverableBytes + seconds * delivered);
  }

  /** Whether these copies would leave the node half of what it can save up. */
  canSpareCopies(copies: number, bytes: number): boolean {
    return this.#deliverableBytes - copies * (bytes + COPY_BYTES) >= this.#mostDeliverableBytes / 2;
  }

  /** The node has made the broker send `copies` of something of this size. */
  payForCopies(copies: number, bytes: number): void {
    const cost = copies * (bytes + COPY_BYTES);
    this.deliveredBytes += cost;
    this.payForDelivery(cost);
  }

  /** Its event for a node of unknown place has gone to so many other brokers. Each copy counts as if the node had sent it,
   * up to a second's worth. */
  payForStrays(copies: number, bytes: number): void {
    this.messages -= Math.min(copies, this.#limits.maxMessagesPerSecond);
    this.bytes -= Math.min(copies * bytes, this.#limits.maxBytesPerSecond);
  }

  payForDelivery(bytes: number): void {
    const mostDebt = (MOST_DELIVERY_DEBT_MS / 1000) * this.#limits.maxDeliveredBytesPerSecond;
    this.#deliverableBytes = Math.max(-mostDebt, this.#deliverableBytes - bytes);
  }

  /** The limit that the node must wait longest for, and how long. */
  debt(): { limit: RateLimit; waitMs: number } {
    const debtOf = (limit: RateLimit, left: number) => ({ limit, waitMs: (-1000 * left) / this.#limits[limit] });
    return [
      debtOf('maxBytesPerSecond', this.bytes),
      debtOf('maxDeliveredBytesPerSecond', this.#deliverableBytes),
    ].reduce(
      (worst, debt) => (debt.waitMs > worst.waitMs ? debt : worst),
      debtOf('maxMessagesPerSecond', this.messages),
    );
  }

  get #mostDeliverableBytes(): number {
    return (Math.min(this.#limits.burstMs, DELIVERY_BURST_MS) / 1000) * this.#limits.maxDeliveredBytesPerSecond;
  }
}
