import type { Clock } from '../../base/clock.js';
import { stateIdOf } from '../../protocol/pubsub/events.js';
import { addressOf } from '../../protocol/pubsub/keys.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import { ExpiringMap } from './expiring-map.js';
import type { Row } from './row.js';
import type { StateTable } from './table.js';

/** Roughly the memory for a tombstone, beyond its letters. */
const TOMBSTONE_BYTES = 256;

/**
 * Why states were removed lately, so that a node which was disconnected is told `destroyed` and not `out-of-view`. A node
 * that has left too many gets no more for a while, and a lookup then asks its broker.
 */
export class Tombstones {
  readonly #table: StateTable;
  readonly #byAddress: ExpiringMap<{ reason: LeaveReason; stateId: string }>;
  /** The bytes that each node may yet leave, until its entry expires. */
  readonly #room: ExpiringMap<{ bytes: number }>;
  readonly #maxHeldBytesOf: (nodeId: string) => number;

  constructor(table: StateTable, clock: Clock, keepMs: number, maxHeldBytesOf: (nodeId: string) => number) {
    this.#table = table;
    this.#maxHeldBytesOf = maxHeldBytesOf;
    this.#room = new ExpiringMap(clock, keepMs);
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
    this.#room.close();
  }

  /** A quarter of `maxHeldBytes` is enough for all the states that a node can have at once. */
  #takeRoom(nodeId: string, address: string): boolean {
    let room = this.#room.get(nodeId);
    if (!room) {
      room = { bytes: this.#maxHeldBytesOf(nodeId) / 4 };
      this.#room.set(nodeId, room);
    }
    room.bytes -= TOMBSTONE_BYTES + 2 * address.length;
    return room.bytes >= 0;
  }

  readonly #note = (row: Row): void => {
    const address = addressOf(row.topic, row.key);
    if (row.leaveReason === 'out-of-view' || !this.#takeRoom(row.from.nodeId, address)) this.#byAddress.delete(address);
    else this.#byAddress.set(address, { reason: row.leaveReason, stateId: stateIdOf(row) });
  };
}
