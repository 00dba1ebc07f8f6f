// A queue that several senders share, in which none can delay the others much, or cost them their place.
import { SendWindow } from './send-window.js';

/** One sender's items, oldest first. A lane exists only while it has some. */
interface Lane<T> {
  readonly sender: string;
  readonly items: SendWindow<{ readonly item: T; readonly bytes: number }>;
  /** The bytes that it may still take out before its turn is over. */
  credit: number;
}

const TURN_BYTES = 2048;
/** `shed` lowers the most that a sender may keep by this factor, until enough has gone. */
const SHED_STEP = 7 / 8;

/**
 * Each sender's items come out in the order in which they went in. Senders take turns of equal bytes, and one that had
 * nothing waiting goes first: deficit round robin, with the two lists of FQ-CoDel (RFC 8290).
 */
export class FairQueue<T> {
  size = 0;
  /** With the overhead that a `SendWindow` counts for each item. */
  bytes = 0;
  readonly #lanes = new Map<string, Lane<T>>();
  /** Each lane is in one of these: it has yet to use up its first turn, or it has. */
  #fresh = new SendWindow<Lane<T>>();
  #old = new SendWindow<Lane<T>>();

  get senderCount(): number {
    return this.#lanes.size;
  }

  bytesOf(sender: string): number {
    return this.#lanes.get(sender)?.items.bytes ?? 0;
  }

  push(sender: string, item: T, bytes: number): void {
    let lane = this.#lanes.get(sender);
    if (!lane) {
      lane = { sender, items: new SendWindow(), credit: TURN_BYTES };
      this.#lanes.set(sender, lane);
      this.#fresh.push(lane, 0);
    }
    this.size++;
    this.bytes -= lane.items.bytes;
    lane.items.push({ item, bytes }, bytes);
    this.bytes += lane.items.bytes;
  }

  /** Takes out the item whose turn it is. */
  shift(): T | undefined {
    while (this.size > 0) {
      const turns = this.#fresh.size > 0 ? this.#fresh : this.#old;
      const lane = turns.at(turns.first);
      const { bytes } = lane.items.at(lane.items.first);
      if (bytes <= lane.credit || this.#lanes.size === 1) {
        lane.credit = Math.max(0, lane.credit - bytes);
        if (lane.items.size === 1) turns.release(turns.first);
        return this.#takeOldest(lane);
      }
      lane.credit += TURN_BYTES;
      turns.release(turns.first);
      this.#old.push(lane, 0);
    }
    return undefined;
  }

  /**
   * Drops the oldest items of the senders who have the most, until the queue is within `bytes` or has one item left.
   * It looks at every sender, so make room for more than one item at a time.
   */
  shed(bytes: number, dropped: (item: T) => void): void {
    const isOver = (): boolean => this.bytes > bytes && this.size > 1;
    if (!isOver()) return;
    const largestFirst = [...this.#lanes.values()].sort((a, b) => b.items.bytes - a.items.bytes);
    for (let kept = largestFirst[0].items.bytes; isOver(); kept = Math.floor(kept * SHED_STEP)) {
      for (const lane of largestFirst) while (lane.items.bytes > kept && isOver()) dropped(this.#takeOldest(lane));
    }
    if (this.#lanes.size === largestFirst.length) return;
    this.#fresh = withoutEmpty(this.#fresh);
    this.#old = withoutEmpty(this.#old);
  }

  /** Each sender's items in order, one sender after another. */
  *[Symbol.iterator](): Iterator<T> {
    for (const { items } of this.#lanes.values()) for (let n = items.first; n < items.next; n++) yield items.at(n).item;
  }

  #takeOldest({ sender, items }: Lane<T>): T {
    const { item } = items.at(items.first);
    this.size--;
    this.bytes -= items.bytes;
    items.release(items.first);
    this.bytes += items.bytes;
    if (items.size === 0) this.#lanes.delete(sender);
    return item;
  }
}

function withoutEmpty<T>(turns: SendWindow<Lane<T>>): SendWindow<Lane<T>> {
  const kept = new SendWindow<Lane<T>>();
  for (let n = turns.first; n < turns.next; n++) if (turns.at(n).items.size > 0) kept.push(turns.at(n), 0);
  return kept;
}
