import { checkKeys, checkNumber } from '../../base/arguments.js';
import type { IntervalEstimator } from './interval-estimator.js';

export interface Pose {
  readonly x: number;
  readonly y: number;
  readonly z: number | undefined;
  readonly heading: number;
}

export interface SmoothOptions {
  /** How far in the past to draw. By default, and whenever updates come too seldom for it, the delay follows their rate. */
  delayMs?: number;
}

export function delayOf(options: SmoothOptions | undefined): number | undefined {
  if (options !== undefined) checkKeys(options, 'smooth', ['delayMs']);
  return options?.delayMs === undefined ? undefined : checkNumber(options.delayMs, 'smooth.delayMs', 0);
}

interface TimedPose extends Pose {
  readonly timeMs: number;
  /** When the object set off from the sample before. Until then it is drawn standing there. */
  readonly startMs: number;
  readonly isJump: boolean;
}

/** Where one caller's drawing has got to on the track. */
interface Playhead {
  delayMs: number | undefined;
  timeMs: number;
  drawnAt: number;
}

const FULL_TURN = 2 * Math.PI;
/** Enough for the longest delay to be caught up with, when a slow object turns fast. */
const KEPT_SAMPLES = 128;
const MAX_PLAYHEADS = 4;
/** To change its delay, a playhead runs faster or slower by up to these shares: fully when it is this far off. */
const [MOST_FASTER, MOST_SLOWER, LEAST_CHANGE, FAR_OFF_MS] = [0.75, 0.5, 0.1, 400];
/** Past this lag, being right matters more than being even, and the speed rises further with the lag. */
const CATCH_UP_LAG_MS = 1200;
const LATE_MS = 100;

function distance(a: Pose, b: Pose): number {
  return Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2 + ((a.z ?? 0) - (b.z ?? 0)) ** 2);
}

function sampleOf({ x, y, z, heading }: Pose, timeMs: number, startMs: number, isJump: boolean): TimedPose {
  return { x, y, z, heading, timeMs, startMs, isJump };
}

/**
 * Interpolation: the recent poses of one replica or item, played back with a delay. It only ever draws between poses that the object really had,
 * so it never runs through a wall or overshoots a stop. The delay follows the object's rate of updates, and changes by
 * playing a little faster or slower, never by a jump.
 */
export class Track {
  /** The moment that `poseAt` last drew, and whether the object was on its way then. */
  drawnMs = 0;
  isMoving = false;
  readonly #kept: number;
  readonly #intervals: IntervalEstimator;
  readonly #samples: TimedPose[];
  /** One for each delay that is asked for. */
  readonly #playheads: Playhead[] = [];

  constructor(pose: Pose, timeMs: number, intervals: IntervalEstimator, kept = KEPT_SAMPLES) {
    this.#kept = kept;
    this.#intervals = intervals;
    this.#samples = [sampleOf(pose, timeMs, timeMs, true)];
  }

  add(pose: Pose, tickTimeMs: number, nowMs: number, isJump: boolean): void {
    const samples = this.#samples;
    const last = samples[samples.length - 1];
    const timeMs = Math.max(tickTimeMs, last.timeMs + 1);
    const startMs =
      timeMs - this.#intervals.step(timeMs - last.timeMs, isJump ? 0 : distance(last, pose), nowMs - timeMs);
    // A playhead that has run out of poses skips the time for which the object stood still, which would draw the same.
    for (const playhead of this.#playheads) if (playhead.timeMs >= last.timeMs) playhead.timeMs = startMs;
    if (samples.push(sampleOf(pose, timeMs, startMs, isJump)) > 2 * this.#kept) samples.splice(0, this.#kept);
  }

  /** As `add`, for a host, which may have several poses for one tick. Viewers get only the last. */
  put(pose: Pose, tickTimeMs: number, isJump: boolean): void {
    const samples = this.#samples;
    const last = samples[samples.length - 1];
    if (tickTimeMs > last.timeMs + 1) this.add(pose, tickTimeMs, tickTimeMs, isJump);
    else samples[samples.length - 1] = sampleOf(pose, last.timeMs, last.startMs, isJump || last.isJump);
  }

  poseAt(nowMs: number, delayMs: number | undefined): Pose {
    return this.at(this.#play(nowMs, delayMs));
  }

  at(timeMs: number): Pose {
    const samples = this.#samples;
    let at = samples.length - 1;
    while (at > 0 && samples[at - 1].timeMs > timeMs) at--;
    const from = samples[Math.max(0, at - 1)];
    const to = samples[at];
    const isThere = timeMs >= to.timeMs || from === to;
    if (isThere || to.isJump || timeMs <= to.startMs) {
      const { x, y, z, heading } = isThere ? to : from;
      return { x, y, z, heading };
    }
    const share = (timeMs - to.startMs) / (to.timeMs - to.startMs);
    const turn = to.heading - from.heading;
    return {
      x: from.x + share * (to.x - from.x),
      y: from.y + share * (to.y - from.y),
      z: from.z === undefined || to.z === undefined ? to.z : from.z + share * (to.z - from.z),
      heading: from.heading + share * (turn - FULL_TURN * Math.round(turn / FULL_TURN)),
    };
  }

  #play(nowMs: number, delayMs: number | undefined): number {
    const wantedMs = nowMs - this.#intervals.delayMs(delayMs);
    const playhead =
      this.#playheads.find((each) => each.delayMs === delayMs) ?? this.#newPlayhead(delayMs, wantedMs, nowMs);
    const elapsedMs = nowMs - playhead.drawnAt;
    const offMs = wantedMs - (playhead.timeMs + elapsedMs);
    const feltMs = offMs / this.#intervals.slowness;
    const most = offMs > 0 ? MOST_FASTER + (2 * Math.max(0, feltMs - CATCH_UP_LAG_MS)) / CATCH_UP_LAG_MS : MOST_SLOWER;
    const share = Math.min(most, Math.max(LEAST_CHANGE, Math.abs(feltMs) / FAR_OFF_MS));
    const timeMs = playhead.timeMs + elapsedMs + Math.sign(offMs) * Math.min(Math.abs(offMs), share * elapsedMs);
    playhead.timeMs = Math.min(timeMs, this.#samples[this.#samples.length - 1].timeMs);
    playhead.drawnAt = nowMs;
    // A playhead stops at the last pose. That is the moment drawn while the next is late, but not once the object rests.
    this.isMoving = playhead.timeMs === timeMs || wantedMs - playhead.timeMs < LATE_MS;
    this.drawnMs = this.isMoving ? playhead.timeMs : wantedMs;
    return playhead.timeMs;
  }

  /** A caller that varies its delay from frame to frame takes over its last playhead, instead of jumping. */
  #newPlayhead(delayMs: number | undefined, timeMs: number, drawnAt: number): Playhead {
    const playheads = this.#playheads;
    if (playheads.length < MAX_PLAYHEADS) playheads.push({ delayMs, timeMs, drawnAt });
    const playhead = playheads[playheads.length - 1];
    playhead.delayMs = delayMs;
    return playhead;
  }
}
