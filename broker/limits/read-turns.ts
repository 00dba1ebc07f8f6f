// The queue in which connections that have much to be read take turns.

import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';

export interface Backlogged {
  /** Reads for one slice of time, and returns the milliseconds that it counts for. */
  takeTurn(): number;
}

/** All the backlogged connections together have the event loop for about this long at a time. */
const SHARED_MS = 2;

/**
 * Serves backlogged connections in rotation. A node that sends little is never in it, and waits only for the few that
 * are served in one turn of the event loop, however many there are.
 */
export class ReadTurns {
  readonly #waiting = new Set<Backlogged>();
  readonly #nextTurn: CoalescedTask;

  constructor(clock: Clock) {
    this.#nextTurn = new CoalescedTask(clock, () => this.#serveSome());
  }

  join(backlogged: Backlogged): void {
    this.#waiting.add(backlogged);
    this.#nextTurn.soon();
  }

  forget(backlogged: Backlogged): void {
    this.#waiting.delete(backlogged);
    if (this.#waiting.size === 0) this.#nextTurn.cancel();
  }

  #serveSome(): void {
    // Those that join again meanwhile are left for the next turn.
    let [left, spentMs] = [this.#waiting.size, 0];
    for (const backlogged of this.#waiting) {
      this.#waiting.delete(backlogged);
      spentMs += backlogged.takeTurn();
      if (--left === 0 || spentMs >= SHARED_MS) break;
    }
    if (this.#waiting.size > 0) this.#nextTurn.soon();
  }
}
