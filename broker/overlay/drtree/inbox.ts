// The delivery of events that have come through the DR-tree.

import { SendWindow } from '../../../base/send-window.js';
import type { TreeEvent } from './messages.js';

export interface Recipient<P> {
  deliver(payload: P): void;
  /** Whether something that must come before the event is still on its way by another path: see `Fences`. */
  isEarly?(origin: string, payload: P): boolean;
}

interface Waiting<P> {
  readonly number: number;
  readonly payload: P;
  readonly done: () => void;
}

/**
 * Delivers each origin's events once and in order. Every tree brings them in order and with none skipped, starting no
 * later than the first that is missing. So an event whose number is not above the last one delivered is a repeat.
 */
export class Inbox<P extends TreeEvent> {
  readonly #recipient: Recipient<P>;
  readonly #windowBytes: number;
  readonly #delivered = new Map<string, number>();
  readonly #waiting = new Map<string, SendWindow<Waiting<P>>>();

  constructor(recipient: Recipient<P>, windowBytes: number) {
    this.#recipient = recipient;
    this.#windowBytes = windowBytes;
  }

  get size(): number {
    return [...this.#waiting.values()].reduce((sum, { size }) => sum + size, 0);
  }

  /** `done` is called once the event is delivered, or found to be a repeat. */
  take(origin: string, number: number, payload: P, done: () => void): void {
    let queue = this.#waiting.get(origin);
    if (!queue && !this.#recipient.isEarly?.(origin, payload)) {
      this.#deliver(origin, { number, payload, done });
      return;
    }
    queue ??= new SendWindow();
    this.#waiting.set(origin, queue);
    queue.push({ number, payload, done }, payload.bytes.length);
    if (queue.bytes > this.#windowBytes) this.resume(origin, true);
  }

  /** Delivers the origin's waiting events that are no longer early, or all of them if `isForced`. */
  resume(origin: string, isForced = false): void {
    const queue = this.#waiting.get(origin);
    while (queue && queue.size > 0) {
      const waiting = queue.at(queue.first);
      if (!isForced && this.#recipient.isEarly?.(origin, waiting.payload)) return;
      queue.release(queue.first);
      this.#deliver(origin, waiting);
    }
    this.#waiting.delete(origin);
  }

  /** Forgets every origin that is not in `origins`, after delivering its waiting events. */
  keepOnly(origins: ReadonlySet<string>): void {
    for (const origin of this.#waiting.keys()) if (!origins.has(origin)) this.resume(origin, true);
    for (const origin of this.#delivered.keys()) if (!origins.has(origin)) this.#delivered.delete(origin);
  }

  #deliver(origin: string, { number, payload, done }: Waiting<P>): void {
    if (number > (this.#delivered.get(origin) ?? 0)) {
      this.#delivered.set(origin, number);
      this.#recipient.deliver(payload);
    }
    done();
  }
}
