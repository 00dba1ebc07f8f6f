// Holds what a node's watches take of the broker's memory to the node's quota.
import type { NodeMemory } from './node-memory.js';

/** Roughly the memory for a slot, with its pacing and its choice of properties; and for one watch's hold on a slot. */
const SLOT_BYTES = 128;
const MEMBER_BYTES = 16;
/** How far urgent states may take a node past its quota. */
const RESERVE_BYTES = 1 << 14;

/** While the quota is spent, states are left out of watches. The watches that lack some are looked at again when there is room. */
export class ViewRoom<W> {
  readonly #memory: NodeMemory;
  readonly #review: (watch: W) => void;
  #lacking: Set<W> | undefined;
  #bytes = 0;

  constructor(memory: NodeMemory, review: (watch: W) => void) {
    this.#memory = memory;
    this.#review = review;
  }

  /** Whether one more state may enter the watch. `isUrgent` is for one that it follows, or has held until now. */
  admits(watch: W, isUrgent: boolean): boolean {
    if (this.#memory.views.freeBytes > (isUrgent ? -RESERVE_BYTES : 0)) return true;
    this.noteLacking(watch);
    return false;
  }

  /** Tells the node that the watch lacks a state. */
  noteLacking(watch: W): void {
    this.#lacking = (this.#lacking ?? new Set<W>()).add(watch);
    this.#memory.noteViewsSpent(this.#retry);
  }

  /** There are this many more slots, and holds on slots. Either may be negative. */
  count(slots: number, members: number): void {
    this.#charge(slots * SLOT_BYTES + members * MEMBER_BYTES);
  }

  forget(watch: W): void {
    this.#lacking?.delete(watch);
  }

  /** There are no slots any more. */
  clear(): void {
    this.#charge(-this.#bytes);
  }

  #charge(bytes: number): void {
    this.#bytes += bytes;
    if (bytes > 0) this.#memory.views.take(bytes);
    else this.#memory.views.giveBack(-bytes);
  }

  readonly #retry = (): void => {
    const lacking = this.#lacking ?? [];
    this.#lacking = undefined;
    for (const watch of lacking) this.#review(watch);
  };
}
