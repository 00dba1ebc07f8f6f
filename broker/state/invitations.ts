import type { Row } from './row.js';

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

  /** The most invitations that may be unanswered at once. It bounds the memory for a node that never answers. */
  static readonly MAX_OPEN = 1 << 18;

  get hasUnanswered(): boolean {
    return this.#open.size > 0;
  }

  /** Returns whether the state may be sent; if not, the node is invited to it. */
  admits({ key, from }: Row): boolean {
    if (this.accepted.has(key) || this.exempt.has(from.nodeId)) return true;
    if (this.#open.has(key) || this.#open.size >= Invitations.MAX_OPEN) return false;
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
    for (const { task } of due) task();
  }

  /**
   * Returns false if no invitation is unanswered. Otherwise `task` runs once the node has answered the latest
   * invitation, and so all of them, since nodes answer in order.
   */
  afterAnswers(task: () => void): boolean {
    if (!this.#open.has(this.#last)) return false;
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
    this.#open.clear();
    this.#waiting = [];
  }
}
