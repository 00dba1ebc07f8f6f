// The queue in which new connections wait to be read. It refuses nobody: it spreads a rush of them over time.

import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';

/** A connection whose node has yet to announce all its states and filters. */
export interface Newcomer {
  /** Called when the newcomer's turn to be read has come. */
  admitted(): void;
  /** Called often while the newcomer waits, so that it can show its node that the broker is alive. */
  reassure(): void;
}

/** All newcomers together have the event loop for about this long before the other nodes and the tick have their turn. */
const SLICE_MS = 15;
const REASSURE_MS = 250;
/**
 * `CATCH_UP_MS` is how much of one tick may go to nodes that are sent their views afresh. `MOST_PUT_OFF_MS` is the
 * longest that such a node is made to wait.
 */
const CATCH_UP_MS = 50;
const MOST_PUT_OFF_MS = 2000;

/**
 * Lets newcomers be read in turns, first come first served. Each costs a millisecond or so, and the thousand nodes of a
 * broker that has died would otherwise all be read in one turn of the event loop. The queue has at most one entry for
 * each connection.
 */
export class Admission {
  readonly #clock: Clock;
  readonly #waiting = new Set<Newcomer>();
  readonly #nextTurn: CoalescedTask;
  #current: Newcomer | undefined;
  #endMs = 0;
  #reassureAtMs = 0;
  #tick = { timeMs: 0, endMs: 0 };

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#nextTurn = new CoalescedTask(clock, () => this.#admitSome());
  }

  /** Whether the newcomer may be read now. If not, it joins the queue, and its `admitted` is called later. */
  admits(newcomer: Newcomer): boolean {
    if (newcomer === this.#current) return true;
    const nowMs = this.#clock.now();
    if (!this.#nextTurn.isDue) {
      this.#endMs = nowMs + SLICE_MS;
      this.#reassureAtMs = nowMs + REASSURE_MS;
      this.#nextTurn.soon();
    }
    if (this.#waiting.size === 0 && nowMs < this.#endMs) return true;
    this.#waiting.add(newcomer);
    return false;
  }

  /**
   * Whether the tick at `timeMs` may send a node the first contents of its views, for which it has waited since
   * `sinceMs`. Waiting newcomers go first, since those views would lack their objects, and a node that has its views
   * costs far more than a node that waits.
   */
  mayCatchUp(timeMs: number, sinceMs: number): boolean {
    const nowMs = this.#clock.now();
    if (timeMs !== this.#tick.timeMs) this.#tick = { timeMs, endMs: nowMs + CATCH_UP_MS };
    return nowMs - sinceMs > MOST_PUT_OFF_MS || (this.#waiting.size === 0 && nowMs < this.#tick.endMs);
  }

  forget(newcomer: Newcomer): void {
    this.#waiting.delete(newcomer);
  }

  close(): void {
    this.#nextTurn.cancel();
  }

  #admitSome(): void {
    const endMs = this.#clock.now() + SLICE_MS;
    for (const newcomer of this.#waiting) {
      this.#waiting.delete(newcomer);
      this.#current = newcomer;
      newcomer.admitted();
      if (this.#clock.now() >= endMs) break;
    }
    this.#current = undefined;
    if (this.#waiting.size === 0) return;
    this.#nextTurn.soon();
    if (endMs < this.#reassureAtMs) return;
    this.#reassureAtMs = endMs + REASSURE_MS;
    for (const newcomer of this.#waiting) newcomer.reassure();
  }
}
