import type { EarlierChanges } from '../state/earlier-changes.js';
import type { Fanout, TickReceiver } from '../state/fanout.js';
import type { Feed } from '../state/feed.js';
import { LateLeaves } from '../state/last-writes.js';
import type { Delivery, EventQueue } from './event-queue.js';

/**
 * The broadcasts and answers that wait for one node's next tick, since that brings changes which their publisher made
 * first. That publisher's later events wait behind them. They have no numbers yet, so other publishers' events pass.
 */
export class HeldEvents {
  readonly #feed: Feed;
  readonly #fanout: Fanout<TickReceiver>;
  readonly #publishers = new Set<string>();
  #deliveries: Delivery[] = [];

  constructor(feed: Feed, fanout: Fanout<TickReceiver>) {
    this.#feed = feed;
    this.#fanout = fanout;
  }

  /** Returns whether it has kept the event. `earlier` is given for a broadcast or an answer. */
  take(delivery: Delivery, publisher: string, earlier: EarlierChanges | undefined): boolean {
    const feed = this.#feed;
    if (earlier) {
      const watches = [...feed.watches].filter(({ area }) => area.spec.topic === earlier.topic);
      if (!this.#publishers.has(publisher) && !earlier.areDueTo(feed, watches, this.#fanout.found)) return false;
      for (const watch of watches) {
        watch.invitations?.exempt.add(publisher);
        if (watch.invitations) feed.review(watch);
      }
      if (earlier.deletions !== undefined) {
        feed.lateLeaves ??= new LateLeaves(this.#fanout.stream.table);
        feed.lateLeaves.after.set(publisher, earlier.deletions);
      }
      this.#publishers.add(publisher);
      feed.wake();
    } else if (!this.#publishers.has(publisher)) return false;
    this.#deliveries.push(delivery);
    return true;
  }

  /** Returns whether there were any. */
  releaseInto(queue: EventQueue): boolean {
    if (this.#deliveries.length === 0) return false;
    for (const delivery of this.#deliveries) queue.push(delivery);
    this.#deliveries = [];
    this.#publishers.clear();
    return true;
  }
}
