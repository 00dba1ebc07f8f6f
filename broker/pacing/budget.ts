// A watch's budget of bytes per second.

import type { Slots } from '../state/slots.js';

/** What a frame costs beyond its records: the WebSocket head, the op, the time and the end of the run. */
const FRAME_BYTES = 6;
/** Too little to be worth a frame. */
const LEAST_BYTES = 4 * FRAME_BYTES;
/** The most that a change with no fields is taken to need. */
const MOVE_BYTES = 4;
/** Enters and leaves cannot be held back. They are paid for from at most this share of the income, so that moves still go. */
const DEBT_SHARE = 0.75;

/** A watch's allowance of bytes, as a token bucket. */
export class Budget {
  bytesPerSecond: number;
  #bytes = 0;
  /** The bytes owed for enters, leaves and frames. At most a second's worth is owed; a larger burst is forgiven. */
  #debt = 0;
  /** The bytes by which large changes have overdrawn the budget. None of these are forgiven. */
  #overdraft = 0;
  #capacity = 0;
  #filledAt = Number.NEGATIVE_INFINITY;

  constructor(bytesPerSecond: number) {
    this.bytesPerSecond = bytesPerSecond;
  }

  /**
   * The largest change that may be sent now. While an overdraft is paid off, moves go on, and changes of properties
   * wait.
   */
  get largestChange(): number {
    return this.#overdraft > this.#capacity ? MOVE_BYTES : Number.POSITIVE_INFINITY;
  }

  /**
   * Refills the bucket, and returns the bytes that changes may take in this tick. Little is saved up, so that no burst
   * follows a quiet time.
   */
  fill(timeMs: number, tickMs: number): number {
    const perMs = this.bytesPerSecond / 1000;
    const income = perMs * Math.min(timeMs - this.#filledAt, 1e9);
    const share = DEBT_SHARE * income;
    const onDebt = Math.min(this.#debt, Math.max(share / 2, share - this.#overdraft));
    const onOverdraft = Math.min(this.#overdraft, share - onDebt);
    this.#filledAt = timeMs;
    this.#debt -= onDebt;
    this.#overdraft -= onOverdraft;
    this.#capacity = LEAST_BYTES + perMs * tickMs;
    this.#bytes = Math.min(this.#bytes + income - onDebt - onOverdraft, this.#capacity);
    return this.#bytes >= LEAST_BYTES ? this.#bytes : 0;
  }

  /** Pays for changes that it has let go. */
  charge(bytes: number): void {
    this.#overdraft += Math.max(0, bytes - this.#bytes);
    this.#bytes = Math.max(0, this.#bytes - bytes);
  }

  spend(chosenBytes: number, allBytes: number): void {
    this.charge(chosenBytes);
    if (allBytes > 0)
      this.#debt = Math.min(
        this.#debt + allBytes - chosenBytes + FRAME_BYTES,
        Math.max(this.bytesPerSecond, LEAST_BYTES),
      );
  }
}

export function sizeOfChange(slots: Slots, slot: number): number {
  const row = slots.rowAt(slot);
  const fields = row.changedSince(slots.revs[slot], !slots.isVersion2);
  return (
    slots.backlog.moveBytes + (fields ? fields.reduce((sum, { bytes }) => sum + bytes.length, 0) : row.fields.bytes)
  );
}

/** Learns from the first `count` of `sizes`, which are those of changes that have been sent. */
export function noteSizes({ backlog }: Slots, sizes: Int32Array, count: number): void {
  for (let i = 0; i < count; i++) backlog.moveBytes += (Math.min(sizes[i] || 1, MOVE_BYTES) - backlog.moveBytes) / 32;
}
