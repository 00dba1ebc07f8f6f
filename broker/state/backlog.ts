import { withRoom } from '../../base/arrays.js';

/**
 * For a receiver whose changes are held back: when each slot was last sent, and the pose that it was sent then.
 * With that pose a late change can still go as a small difference. An absolute pose would undo half of the saving.
 */
export class Backlog {
  sentAt = new Float64Array(16);
  /**
   * Four numbers per slot. A slot's pose is valid only while its entry in `revs` is the revision that the receiver has.
   */
  poses = new Float64Array(4 * 16);
  revs = new Float64Array(16);

  open(slot: number, timeMs: number): void {
    this.sentAt = withRoom(this.sentAt, slot + 1);
    this.poses = withRoom(this.poses, 4 * slot + 4);
    this.revs = withRoom(this.revs, slot + 1);
    this.sentAt[slot] = timeMs;
    this.revs[slot] = -1;
  }

  save(slot: number, rev: number, poses: Float64Array, at: number): void {
    this.revs[slot] = rev;
    for (let component = 0; component < 4; component++) this.poses[4 * slot + component] = poses[at + component];
  }
}
