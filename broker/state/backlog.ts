import { withRoom } from '../../base/arrays.js';

/** A slot's baseline is a pose of four numbers, and then these. */
export const enum Baseline {
  /** The pose is valid only while this is the revision that the receiver has. */
  Rev = 4,
  /** About when the row had that pose. */
  TimeMs = 5,
  Stride = 6,
}

/**
 * For a receiver whose changes are held back: when each slot was last sent, and the pose that it was sent then.
 * With that pose a late change can still go as a step. An absolute pose would undo most of the saving.
 */
export class Backlog {
  /** A running mean of the size of a change apart from its fields, for choosing what fits a budget. */
  moveBytes = 2;
  sentAt = new Float64Array(16);
  baselines = new Float64Array(Baseline.Stride * 16);

  open(slot: number, timeMs: number): void {
    this.sentAt = withRoom(this.sentAt, slot + 1);
    this.baselines = withRoom(this.baselines, Baseline.Stride * (slot + 1));
    this.sentAt[slot] = timeMs;
    this.baselines[Baseline.Stride * slot + Baseline.Rev] = -1;
  }

  /** Where the slot's baseline begins, or -1 if it has none for that revision. */
  find(slot: number, rev: number): number {
    return this.baselines[Baseline.Stride * slot + Baseline.Rev] === rev ? Baseline.Stride * slot : -1;
  }
}
