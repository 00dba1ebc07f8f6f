import { Cost } from '../state/costs.js';
import type { EarlierChanges } from '../state/earlier-changes.js';
import type { Fanout, TickReceiver } from '../state/fanout.js';
import type { Feed } from '../state/feed.js';
import { LateLeaves } from '../state/last-writes.js';
import type { Delivery, EventQueue } from './event-queue.js';

/** While a round takes many ticks, events past this size go without waiting for it. Each counts for more than its bytes. */
const MOST_HELD_BYTES = 1 << 18;
const DELIVERY_BYTES = 128;

/**
 * The broadcasts and answers that wait for the next round of one node's watches, since that brings changes which their
 * publisher made first. A round is one tick, unless the node is past its share: see `Rotation`. That publisher's later
 * events wait behind them. They have no numbers yet, so other publishers' events pass.
 */
export class HeldEvents {
  readonly #feed: Feed;
  readonly #fanout: Fanout<TickReceiver>;
  /** For each publisher that has events here, the latest. */
  readonly #latest = new Map<string, Delivery>();
  #deliveries: Delivery[] = [];
  /** How many of them came before the present round began. */
  #due = 0;
  #bytes = 0;

  constructor(feed: Feed, fanout: Fanout<TickReceiver>) {
    this.#feed = feed;
    this.#fanout = fanout;
  }

  get isEmpty(): boolean {
    return this.#deliveries.length === 0;
  }

  get isOverfull(): boolean {
    return this.#bytes > MOST_HELD_BYTES && this.#feed.isLagging;
  }

  /** Returns whether it has kept the event. `earlier` is given for a broadcast or an answer. */
  take(delivery: Delivery, publisher: string, earlier: EarlierChanges | undefined): boolean {
    const isWaiting = this.#latest.has(publisher);
    if (earlier ? !this.#awaits(earlier, isWaiting) : !isWaiting && !this.#awaitsEnter(delivery)) return false;
    this.#latest.set(publisher, delivery);
    this.#deliveries.push(delivery);
    this.#bytes += sizeOf(delivery);
    this.#feed.wake();
    return true;
  }

  beginRound(): void {
    this.#due = this.#deliveries.length;
  }

  /** Releases those that came before the round began. */
  endRound(queue: EventQueue): void {
    if (this.#due === 0) return;
    const due = this.#deliveries.splice(0, this.#due);
    this.#due = 0;
    for (const delivery of due) {
      this.#bytes -= sizeOf(delivery);
      queue.push(delivery);
    }
    if (this.isEmpty) this.#latest.clear();
    else {
      const released = new Set(due);
      for (const [publisher, latest] of this.#latest) if (released.has(latest)) this.#latest.delete(publisher);
    }
  }

  /** Releases all, and returns whether there were any. */
  releaseInto(queue: EventQueue): boolean {
    if (this.isEmpty) return false;
    this.beginRound();
    this.endRound(queue);
    return true;
  }

  /** Whether a broadcast or answer must wait. If so, the next round is made to bring what it waits for. */
  #awaits(earlier: EarlierChanges, isWaiting: boolean): boolean {
    const feed = this.#feed;
    const { publisher, topic, deletions } = earlier;
    // A node that cannot pay for a look at each of its watches is taken to be due something.
    const mayLook = feed.share?.mayLookAhead(feed.watches.size * Cost.Match) !== false;
    const watches = mayLook ? [...feed.watches].filter(({ area }) => area.spec.topic === topic) : [];
    const isDue = isWaiting || !mayLook || feed.isLagging || earlier.areDueTo(feed, watches, this.#fanout.found);
    if (!isDue) return false;
    for (const watch of watches) {
      watch.invitations?.exempt.add(publisher);
      if (watch.invitations) feed.review(watch);
    }
    if (deletions !== undefined) {
      feed.lateLeaves ??= new LateLeaves(this.#fanout.stream.table);
      feed.lateLeaves.after.set(publisher, deletions);
    }
    return true;
  }

  /** Whether the event is only for those who hold a state, which a watch that awaits its turn may be about to. */
  #awaitsEnter({ event: { after, isForHolders } }: Delivery): boolean {
    if (!isForHolders || !after || !this.#feed.isLagging) return false;
    const row = this.#fanout.stream.table.find(after.topic, after.key);
    return row !== undefined && this.#feed.slots.of(row) === undefined;
  }
}

function sizeOf({ event }: Delivery): number {
  return event.envelope.length + DELIVERY_BYTES;
}
