// The budget that all the watches of a node on a slow link share.

import type { FrameWriter } from '../../protocol/pubsub/records.js';
import type { Cell } from '../dynfilter/cell.js';
import type { Slots } from '../state/slots.js';
import type { SharedStage } from '../state/stage.js';
import { Batch } from './batch.js';
import { type Budget, noteSizes, sizeOfChange } from './budget.js';

/** A change that its watch's own limits would let go in this tick. */
export interface Offer {
  readonly priority: number;
  /** What to record as the slot's last sending. */
  readonly timeMs: number;
  /** Those that must count the change if it is sent: the quota's cell and layer, and the watch's own budget. */
  readonly cell: Cell | undefined;
  readonly layer: number;
  readonly budget: Budget | undefined;
}

/** Feeds are written one at a time, so they share this. */
const batch = new Batch();

/** Gathers the changes that are due in all of one node's watches, and writes those of highest priority that fit. */
export class LinkBudget implements SharedStage {
  isWaiting = false;
  /** By slot. */
  readonly #offers = new Map<number, Offer>();

  offer(slot: number, offer: Offer): void {
    if (offer.priority > (this.#offers.get(slot)?.priority ?? -1)) this.#offers.set(slot, offer);
  }

  write(roomBytes: number, slots: Slots, out: FrameWriter): number {
    const offers = this.#offers;
    batch.reset(offers.size);
    for (const [slot, { priority }] of offers) {
      // A watch may have let the slot go since, or another may have brought it up to date.
      if (slots.uses[slot] === 0 || !slots.isBehind(slot)) continue;
      batch.slots[batch.count] = slot;
      batch.priorities[batch.count++] = priority;
    }
    if (roomBytes > 0) this.isWaiting = batch.trim(roomBytes, Number.MAX_VALUE, (slot) => sizeOfChange(slots, slot));
    else [this.isWaiting, batch.count] = [batch.count > 0, 0];
    const records = slots.updateAll(batch.slots, batch.count, out, batch.sizes);
    noteSizes(slots, batch.sizes, batch.count);
    const { sentAt } = slots.backlog;
    for (let i = 0; i < batch.count; i++) {
      const { timeMs, cell, layer, budget } = offers.get(batch.slots[i]) as Offer;
      sentAt[batch.slots[i]] = timeMs;
      if (batch.sizes[i] > 0) cell?.count(layer, batch.sizes[i]);
      budget?.charge(batch.sizes[i]);
    }
    offers.clear();
    return records;
  }
}
