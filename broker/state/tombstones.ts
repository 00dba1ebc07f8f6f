import type { Clock } from '../../base/clock.js';
import { addressOf } from '../../protocol/pubsub/keys.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import { ExpiringMap } from './expiring-map.js';
import type { Row } from './row.js';

/** Why keys went lately, so that a node which was away is told `destroyed` and not `out-of-view`. */
export class Tombstones {
  readonly #memory: ExpiringMap<{ reason: LeaveReason; life: string }>;

  constructor(clock: Clock, keepMs: number) {
    this.#memory = new ExpiringMap(clock, keepMs);
  }

  note(row: Row): void {
    const address = addressOf(row.topic, row.key);
    if (row.leaveReason === 'out-of-view') this.#memory.delete(address);
    else this.#memory.set(address, { reason: row.leaveReason, life: row.life });
  }

  /** With a `life`, only the tombstone of that one counts. */
  of(topic: string, key: string, life?: string): LeaveReason | undefined {
    const tombstone = this.#memory.get(addressOf(topic, key));
    return life === undefined || tombstone?.life === life ? tombstone?.reason : undefined;
  }

  close(): void {
    this.#memory.close();
  }
}
