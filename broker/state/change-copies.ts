// Counts the copies that a node's changes to its states make the broker send, for `maxDeliveredBytesPerSecond`.
import type { Clock } from '../../base/clock.js';
import type { Field } from '../../protocol/pubsub/fields.js';
import type { Row } from './row.js';

/** What a copy costs apart from its fields' bytes. It shares a frame with others, so it is far cheaper than an event's. */
const [MOVE_BYTES, CHANGE_BYTES, LIFETIME_BYTES] = [16, 48, 128];

/** A row's receivers are the nodes of this broker that hold it at the time. Those that see it later pay for that themselves. */
export class ChangeCopies {
  readonly #clock: Clock;
  readonly #tickMs: number;
  readonly #pay: (bytes: number) => void;
  /** Changes within a tick are sent as one, so each row's cost apart from its fields is paid once in that time. */
  readonly #paid = new Map<number, number>();
  #paidUntilMs = 0;

  constructor(clock: Clock, tickMs: number, pay: (bytes: number) => void) {
    this.#clock = clock;
    this.#tickMs = tickMs;
    this.#pay = pay;
  }

  moved(row: Row): void {
    if (row.slots > 0) this.#pay(row.slots * this.#unpaid(row, MOVE_BYTES));
  }

  changed(row: Row, fields: readonly Field[]): void {
    if (row.slots === 0) return;
    const ownBytes = this.#unpaid(row, fields.length > 0 ? CHANGE_BYTES : MOVE_BYTES);
    this.#pay(row.slots * fields.reduce((sum, { bytes }) => sum + bytes.length, ownBytes));
  }

  /** A new state has no receivers yet, so its enters are paid for when it goes. */
  dropped(row: Row): void {
    this.#pay(row.slots * (LIFETIME_BYTES + row.fields.bytes));
  }

  #unpaid({ id }: Row, bytes: number): number {
    const nowMs = this.#clock.now();
    if (nowMs >= this.#paidUntilMs) {
      this.#paid.clear();
      this.#paidUntilMs = nowMs + this.#tickMs;
    }
    const paid = this.#paid.get(id) ?? 0;
    if (paid >= bytes) return 0;
    this.#paid.set(id, bytes);
    return bytes - paid;
  }
}
