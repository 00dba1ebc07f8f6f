// How fast a node sends what others have asked it for.
import type { EventBody } from './events.js';
import type { PubSub } from './pubsub.js';

/** Half of each rate is kept for what the node sends of its own accord, but no more than this. */
const [KEPT_MESSAGES_PER_SECOND, KEPT_BYTES_PER_SECOND] = [2000, 2 << 20];

const rates = new WeakMap<PubSub, AnswerRate>();

/** All of a node's answers and replies share one, in all its worlds. */
export function answerRateOf(pubsub: PubSub): AnswerRate {
  const rate = rates.get(pubsub) ?? new AnswerRate(pubsub);
  rates.set(pubsub, rate);
  return rate;
}

/**
 * A broker slows all that a node sends once it is past a rate, and cannot tell who made it send so much. So the node holds
 * its answers to a part of its rates, or others could have it slowed by asking. These token buckets follow the broker's.
 */
export class AnswerRate {
  readonly #pubsub: PubSub;
  /** How far each bucket is from full. */
  #spentMessages = 0;
  #spentBytes = 0;
  #atMs = 0;

  constructor(pubsub: PubSub) {
    this.#pubsub = pubsub;
  }

  get isSpent(): boolean {
    const { clock, limits } = this.#pubsub;
    const messages = Math.max(limits.maxMessagesPerSecond / 2, limits.maxMessagesPerSecond - KEPT_MESSAGES_PER_SECOND);
    const bytes = Math.max(limits.maxBytesPerSecond / 2, limits.maxBytesPerSecond - KEPT_BYTES_PER_SECOND);
    const nowMs = clock.now();
    const [seconds, most] = [(nowMs - this.#atMs) / 1000, limits.burstMs / 1000];
    this.#atMs = nowMs;
    // A rate may be infinite, and a broker of the first release states none. Either can make NaN, which must not stay.
    this.#spentMessages = Math.max(0, this.#spentMessages - seconds * messages) || 0;
    this.#spentBytes = Math.max(0, this.#spentBytes - seconds * bytes) || 0;
    return this.#spentMessages >= most * messages || this.#spentBytes >= most * bytes;
  }

  /** Publishes the event, and pays for it. */
  publish(event: EventBody): void {
    this.#spentBytes += this.#pubsub.publish(event);
    this.#spentMessages++;
  }
}
