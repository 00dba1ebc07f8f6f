import { writeDrawnTimes } from '../../protocol/world/drawn-times.js';
import { IntervalEstimator, type Thinning } from '../pubsub/interval-estimator.js';
import { Track } from '../pubsub/track.js';
import type { Pose } from './types.js';

interface LoggedPose {
  readonly pose: Pose;
  readonly timeMs: number;
  readonly isJump: boolean;
}

/** Time, x, y, z, heading, whether it was a jump, and the number of the same replica's entry before. */
const STRIDE = 7;
const KEEP_MS = 1000;
const MAX_ENTRIES = 1 << 16;
/** A node that has had this many updates, and has never drawn one, is taken for a bot or a server. */
const MAX_UNREAD = 1500;
/** A pause in drawing as long as the first of these ends a frame, which says what the node shows for the second. */
const [PAUSE_MS, SHOWN_MS] = [4, 250];

/**
 * The last second of poses of all replicas in one ring, so that the first `smooth` of any has a past to draw from.
 * A list for each replica would cost every update an allocation, also in programs that never draw.
 */
export class PoseLog {
  #values = new Float64Array(64 * STRIDE);
  /** A power of two. */
  #capacity = 64;
  #first = 0;
  #next = 0;
  #hasBeenRead = false;
  /** The moments at which the last frame drew the objects that were moving, and when it drew the last. */
  readonly #drawn = new Map<string, number>();
  #frameMs = Number.NEGATIVE_INFINITY;

  /** False for a node that does not draw, until it does. */
  get isWanted(): boolean {
    return this.#next < MAX_UNREAD || this.#hasBeenRead;
  }

  /** An object that is at rest has no moment of its own. */
  noteDrawn(id: string, timeMs: number | undefined, nowMs: number): void {
    if (nowMs - this.#frameMs > PAUSE_MS) this.#drawn.clear();
    this.#frameMs = nowMs;
    if (timeMs === undefined) this.#drawn.delete(id);
    else this.#drawn.set(id, timeMs);
  }

  forget(id: string): void {
    this.#drawn.delete(id);
  }

  /** The middle moment of the last frame, on the cluster's clock, and the objects that differ; unless that frame is too old. */
  shown(nowMs: number, shiftMs: number): [sawMs: number, drawnTimes?: Uint8Array] | undefined {
    if (nowMs - this.#frameMs > SHOWN_MS || this.#drawn.size === 0) return undefined;
    const middleMs = Float64Array.from(this.#drawn.values()).sort()[this.#drawn.size >> 1];
    const [sawMs, drawnTimes] = [Math.round(middleMs + shiftMs), writeDrawnTimes(this.#drawn, middleMs)];
    return drawnTimes ? [sawMs, drawnTimes] : [sawMs];
  }

  /** `before` is the number that this returned last for the same replica, or -1. */
  add(before: number, { x, y, z, heading }: Pose, timeMs: number, isJump: boolean): number {
    if (this.#next - this.#first === this.#capacity) this.#makeRoom(timeMs);
    const values = this.#values;
    const at = this.#placeOf(this.#next);
    values[at] = timeMs;
    values[at + 1] = x;
    values[at + 2] = y;
    values[at + 3] = z ?? Number.NaN;
    values[at + 4] = heading;
    values[at + 5] = Number(isJump);
    values[at + 6] = before;
    return this.#next++;
  }

  /** A track that begins with the entries of one replica up to `last`, or else with `latest`. */
  trackOf(
    last: number,
    latest: Omit<LoggedPose, 'isJump'>,
    { tickMs, roundTripMs }: { readonly tickMs: number; readonly roundTripMs: number },
    thinning: Thinning,
  ): Track {
    const [first = latest, ...rest] = this.#read(last);
    const track = new Track(first.pose, first.timeMs, new IntervalEstimator(tickMs, thinning));
    for (const { pose, timeMs, isJump } of rest) track.add(pose, timeMs, timeMs + roundTripMs / 2, isJump);
    return track;
  }

  /** What is left of one replica's entries up to `last`, oldest first. */
  #read(last: number): LoggedPose[] {
    const entries: LoggedPose[] = [];
    // Entries from before a pause in the log say nothing of where their replicas are now.
    if (!this.isWanted) this.#first = this.#next;
    this.#hasBeenRead = true;
    for (let number = last; number >= this.#first; ) {
      const at = this.#placeOf(number);
      const [timeMs, x, y, z, heading, isJump, before] = this.#values.subarray(at, at + STRIDE);
      entries.push({ pose: { x, y, z: Number.isNaN(z) ? undefined : z, heading }, timeMs, isJump: isJump === 1 });
      number = before;
    }
    return entries.reverse();
  }

  #placeOf(number: number): number {
    return (number & (this.#capacity - 1)) * STRIDE;
  }

  #makeRoom(timeMs: number): void {
    const old = this.#values;
    if (this.#capacity === MAX_ENTRIES || timeMs - old[this.#placeOf(this.#first)] > KEEP_MS) {
      this.#first++;
      return;
    }
    // In a ring twice as long, an entry is where it was or one old length further; two copies serve for both.
    this.#capacity *= 2;
    this.#values = new Float64Array(2 * old.length);
    this.#values.set(old);
    this.#values.set(old, old.length);
  }
}
