// Tells nodes that an object is no longer where they were told. A node that has closed refuses no calls, so without this
// a caller would go on sending to it.

import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import { addressOf } from '../../protocol/pubsub/keys.js';
import { TYPE } from '../../protocol/world/object-attrs.js';
import type { Poll, Polls } from '../overlay/polls.js';
import type { Row } from '../state/row.js';
import type { StateTable } from '../state/table.js';

type Departure = readonly [topic: string, id: string, type: string];
export type StaleListener = (id: string, type: string) => void;

export class CachedAddresses {
  /** This broker's own rows whose address some node has cached. */
  readonly #given = new WeakSet<Row>();
  readonly #listeners = new Map<string, Set<StaleListener>>();
  readonly #departures: Departure[] = [];
  readonly #poll: Poll<Departure[], null>;
  readonly #announce: CoalescedTask;

  /** The news must not wait for a tick, since the id's next holder does not. */
  constructor(clock: Clock, table: StateTable, polls: Polls, sendToPeers: () => void) {
    this.#poll = polls.define('stale', (departures) => this.#hear(departures));
    this.#announce = new CoalescedTask(clock, () => {
      const departures = this.#departures.splice(0);
      this.#hear(departures);
      this.#poll.tell(departures);
      sendToPeers();
    });
    table.visibilityListeners.add((row) => {
      if (row.isVisible || !this.#given.delete(row)) return;
      this.#departures.push([row.topic, row.key, String(row.get(TYPE))]);
      this.#announce.soon();
    });
  }

  give(row: Row): void {
    this.#given.add(row);
  }

  /** Returns a function that stops it. */
  listen(topic: string, ids: readonly string[], listener: StaleListener): () => void {
    const addresses = ids.map((id) => addressOf(topic, id));
    for (const address of addresses)
      this.#listeners.set(address, (this.#listeners.get(address) ?? new Set()).add(listener));
    return () => {
      for (const address of addresses) {
        const listeners = this.#listeners.get(address);
        if (listeners?.delete(listener) && listeners.size === 0) this.#listeners.delete(address);
      }
    };
  }

  close(): void {
    this.#announce.cancel();
  }

  #hear(departures: readonly Departure[]): void {
    for (const [topic, id, type] of departures)
      for (const listener of this.#listeners.get(addressOf(topic, id)) ?? []) listener(id, type);
  }
}
