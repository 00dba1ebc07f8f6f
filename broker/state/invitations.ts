import type { Quota } from './node-memory.js';
import type { Row } from './row.js';

/** Roughly the memory for an unanswered invitation, whose key may outlive its state; and for a task that awaits one. */
const bytesOf = (key: string): number => 64 + 2 * key.length;
const TASK_BYTES = 512;

/**
 * For one watch on a topic whose policy `invites`: the node is told the key of each state that would enter, and is sent
 * the state only once it has accepted.
 */
export class Invitations {
  /** Keys to tell the node of, with the next frame. */
  readonly unsent: string[] = [];
  /** Accepted since the last tick. */
  readonly accepted = new Set<string>();
  /** Publishers whose states enter at the next tick with no invitation, since an event waits for them. */
  readonly exempt = new Set<string>();
  readonly #open = new Set<string>();
  #waiting: { key: string; task: () => void }[] = [];
  #last = '';
  readonly #quota: Quota | undefined;

  /** `quota` bounds the memory for a node that never answers. The feed invites nobody while it is spent. */
  constructor(quota: Quota | undefined) {
    this.#quota = quota;
  }

  get hasUnanswered(): boolean {
    return this.#open.size > 0;
  }

  /** Returns whether the state may be sent; if not, the node is invited to it. */
  admits({ key, from }: Row): boolean {
    if (this.accepted.has(key) || this.exempt.has(from.nodeId)) return true;
    if (this.#open.has(key)) return false;
    this.#quota?.take(bytesOf(key));
    this.#open.add(key);
    this.unsent.push(key);
    this.#last = key;
    return false;
  }

  accept(key: string): void {
    if (!this.#open.delete(key)) return;
    this.accepted.add(key);
    const due = this.#waiting.filter((waiter) => waiter.key === key);
    if (due.length > 0) this.#waiting = this.#waiting.filter((waiter) => waiter.key !== key);
    this.#quota?.giveBack(bytesOf(key) + TASK_BYTES * due.length);
    for (const { task } of due) task();
  }

  /**
   * Returns false if no invitation is unanswered, or there is no room to wait. Otherwise `task` runs once the node has
   * answered the latest invitation, and so all of them, since nodes answer in order.
   */
  afterAnswers(task: () => void): boolean {
    if (!this.#open.has(this.#last) || this.#quota?.tryTake(TASK_BYTES) === false) return false;
    this.#waiting.push({ key: this.#last, task });
    return true;
  }

  /** The watch has been sent all that was admitted. */
  endTick(): void {
    this.accepted.clear();
    if (this.exempt.size > 0) this.exempt.clear();
  }

  clear(): void {
    this.unsent.length = 0;
    this.endTick();
    for (const key of this.#open) this.#quota?.giveBack(bytesOf(key));
    this.#quota?.giveBack(TASK_BYTES * this.#waiting.length);
    this.#open.clear();
    this.#waiting = [];
  }
}
