import type { FrameWriter } from '../../protocol/pubsub/records.js';
import type { Row } from './row.js';
import type { SearchResult } from './search-result.js';
import type { Slots } from './slots.js';

/**
 * An optional last step in the tick of a node's watch, which limits how many rows the watch holds and when their
 * changes are sent. `Pacer` implements it.
 */
export interface Stage {
  /** True if the stage has held a change back, and so must run at the next tick even if nothing else changes. */
  readonly isWaiting: boolean;
  /** Returns whether the focus has moved. */
  aim(followed: Row | undefined): boolean;
  prefetch(): number;
  /** May take rows out of what a search has found. */
  cull(found: SearchResult, slots: Slots): void;
  /** Writes those changes of the first `count` slots of `held` that are due, and returns how many records that took. */
  pace(held: Int32Array, count: number, slots: Slots, out: FrameWriter): number;
  /** Reports all the bytes that were written for the watch in this tick, including enters and leaves. */
  spent(bytes: number): void;
}

/**
 * While a node's link is slow, the stages of all its watches hand their changes to this one, which chooses among them.
 * `LinkBudget` implements it.
 */
export interface SharedStage {
  /** True if the last `write` left a change out. */
  readonly isWaiting: boolean;
  /** Returns how many records it wrote. */
  write(roomBytes: number, slots: Slots, out: FrameWriter): number;
}
