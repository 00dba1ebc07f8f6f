import { withRoom } from '../../base/arrays.js';
import type { Peer } from '../../protocol/pubsub/events.js';

/**
 * Several watches that their node sees as a single watch. A row enters when the first of them holds it, and leaves when
 * the last lets it go.
 */
export class WatchGroup {
  readonly id: number;
  /** Rows of this publisher do not enter. */
  readonly excluded: Peer;
  /** By slot: twice the number of watches that hold it, plus one if the node has been told that it has entered. */
  #slots = new Int32Array(16);

  constructor(id: number, excluded: Peer) {
    this.id = id;
    this.excluded = excluded;
  }

  /** One more watch holds the slot. Returns whether the node must be told that the row has entered. */
  join(slot: number): boolean {
    this.#slots = withRoom(this.#slots, slot + 1);
    const isNews = (this.#slots[slot] & 1) === 0;
    this.#slots[slot] = (this.#slots[slot] + 2) | 1;
    return isNews;
  }

  part(slot: number): void {
    this.#slots[slot] -= 2;
  }

  /** At the end of a tick: returns whether the node must be told that the row has left. */
  settle(slot: number): boolean {
    if (this.#slots[slot] !== 1) return false;
    this.#slots[slot] = 0;
    return true;
  }

  clear(): void {
    this.#slots.fill(0);
  }
}
