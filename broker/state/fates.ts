import type { Clock } from '../../base/clock.js';
import { addressOf } from '../../protocol/pubsub/keys.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import { Memory } from './memory.js';
import type { Row } from './row.js';

/** Why keys went lately, so that a node which was away is told `destroyed` and not `out-of-view`. */
export class Fates {
  readonly #memory: Memory<{ reason: LeaveReason; life: string }>;

  constructor(clock: Clock, keepMs: number) {
    this.#memory = new Memory(clock, keepMs);
  }

  note(row: Row): void {
    const address = addressOf(row.topic, row.key);
    if (row.leaveReason === 'out-of-view') this.#memory.delete(address);
    else this.#memory.set(address, { reason: row.leaveReason, life: row.life });
  }

  /** With a `life`, only the fate of that one counts. */
  of(topic: string, key: string, life?: string): LeaveReason | undefined {
    const fate = this.#memory.get(addressOf(topic, key));
    return life === undefined || fate?.life === life ? fate?.reason : undefined;
  }

  close(): void {
    this.#memory.close();
  }
}
