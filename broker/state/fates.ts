import { Chore, type Clock } from '../../protocol/clock.js';
import type { LeaveReason } from '../../protocol/records.js';
import { addressOf } from '../../protocol/topics.js';
import type { Row } from './row.js';

const MAX_FATES = 50_000;

/** Why keys went lately, so that a node which was away is told `destroyed` and not `out-of-view`. */
export class Fates {
  #newer = new Map<string, LeaveReason>();
  #older = new Map<string, LeaveReason>();
  readonly #age: Chore;
  readonly #keepMs: number;

  constructor(clock: Clock, keepMs: number) {
    this.#keepMs = keepMs;
    this.#age = new Chore(clock, () => this.#rotate());
  }

  note(row: Row): void {
    const address = addressOf(row.topic, row.key);
    this.#newer.delete(address);
    this.#older.delete(address);
    if (row.leaveReason === 'out-of-view') return;
    if (this.#newer.size >= MAX_FATES) this.#rotate();
    this.#newer.set(address, row.leaveReason);
    this.#age.after(this.#keepMs);
  }

  of(topic: string, key: string): LeaveReason | undefined {
    const address = addressOf(topic, key);
    return this.#newer.get(address) ?? this.#older.get(address);
  }

  close(): void {
    this.#age.cancel();
  }

  #rotate(): void {
    this.#older = this.#newer;
    this.#newer = new Map();
    if (this.#older.size > 0) this.#age.after(this.#keepMs);
  }
}
