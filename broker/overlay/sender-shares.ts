// Who has how much in a queue between brokers.

import { SendWindow } from '../../base/send-window.js';
import type { Envelope } from '../../protocol/pubsub/events.js';
import type { Backpressure, SharedQueue } from '../backpressure.js';

/** A queue that is first in, first out. Positions in it rise, and may count bytes or events. */
export interface OrderedQueue {
  readonly windowBytes: number;
  bytes(): number;
  /** All up to this position has left the queue. */
  passed(): number;
  /** True if the queue waits for a fault to end. */
  isStandingStill(): boolean;
}

/** Nothing is counted in a queue that is shorter than this, or than an eighth of its window. */
const LONG_BYTES = 1 << 15;

/**
 * A link and the DR-tree's journal can neither reorder events nor drop some without a gap for everybody. They are kept fair
 * by slowing, in good time, the senders who fill them.
 */
export class SenderShares implements SharedQueue {
  readonly limit = 'linkWindowBytes';
  readonly #backpressure: Backpressure;
  readonly #queue: OrderedQueue;
  readonly #longBytes: number;
  readonly #events = new SendWindow<{ readonly sender: string; readonly bytes: number; readonly position: number }>();
  readonly #bySender = new Map<string, number>();

  constructor(backpressure: Backpressure, queue: OrderedQueue) {
    this.#backpressure = backpressure;
    this.#queue = queue;
    this.#longBytes = Math.min(LONG_BYTES, queue.windowBytes / 8);
  }

  /** Call it once an event is in the queue, where it ends at `position`. */
  add(event: Envelope, bytes: number, position: number): void {
    if (this.#events.size > 0) this.#forgetPassed();
    if (this.#queue.bytes() <= this.#longBytes) return;
    const sender = this.#backpressure.causeOf(event);
    this.#events.push({ sender, bytes, position }, 0);
    this.#bySender.set(sender, (this.#bySender.get(sender) ?? 0) + bytes);
    this.#backpressure.check(this, sender);
  }

  loadOf(sender: string): number {
    const queue = this.#queue;
    this.#forgetPassed();
    const shareBytes = this.#backpressure.shareBytes(queue.windowBytes, this.#bySender.size, queue.isStandingStill());
    return (this.#bySender.get(sender) ?? 0) / shareBytes;
  }

  #forgetPassed(): void {
    const [events, passed] = [this.#events, this.#queue.passed()];
    while (events.size > 0 && events.at(events.first).position <= passed) {
      const { sender, bytes } = events.at(events.first);
      const left = (this.#bySender.get(sender) as number) - bytes;
      if (left > 0) this.#bySender.set(sender, left);
      else this.#bySender.delete(sender);
      events.release(events.first);
    }
  }
}
