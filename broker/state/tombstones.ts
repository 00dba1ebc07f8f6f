import type { Clock } from '../../base/clock.js';
import { stateIdOf } from '../../protocol/pubsub/events.js';
import { addressOf } from '../../protocol/pubsub/keys.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import { ExpiringMap } from './expiring-map.js';
import type { Row } from './row.js';
import type { StateTable } from './table.js';

/** Why states were removed lately, so that a node which was disconnected is told `destroyed` and not `out-of-view`. */
export class Tombstones {
  readonly #table: StateTable;
  readonly #byAddress: ExpiringMap<{ reason: LeaveReason; stateId: string }>;

  constructor(table: StateTable, clock: Clock, keepMs: number) {
    this.#table = table;
    this.#byAddress = new ExpiringMap(clock, keepMs);
    table.visibilityListeners.add(this.#note);
  }

  /** With a `stateId`, a tombstone of another state with that key does not count. */
  of(topic: string, key: string, stateId?: string): LeaveReason | undefined {
    const tombstone = this.#byAddress.get(addressOf(topic, key));
    return stateId === undefined || tombstone?.stateId === stateId ? tombstone?.reason : undefined;
  }

  close(): void {
    this.#table.visibilityListeners.delete(this.#note);
    this.#byAddress.close();
  }

  readonly #note = (row: Row): void => {
    const address = addressOf(row.topic, row.key);
    if (row.leaveReason === 'out-of-view') this.#byAddress.delete(address);
    else this.#byAddress.set(address, { reason: row.leaveReason, stateId: stateIdOf(row) });
  };
}
