import type { Pace } from '../../protocol/pubsub/pace.js';

/** What a view knows of how its updates are thinned. */
export interface Thinning {
  pace?: Pace;
  hasQuota?: boolean;
}

/** The longest interval that is readily believed of an object's own moves, or of a budget. */
const SLOWEST_MS = 2000;
/** Longer ones are believed up to a minute and its jitter, if they repeat or the object is a tracker. The others are rests. */
const LONGEST_REPORT_MS = 75_000;
const QUICK_MS = 500;
/** The delay is this many of the object's intervals, which leaves room for the next one to be longer. */
const HEADROOM = 1.5;

/** The longest interval that a view can be thinned to, or 0. Under a budget or a quota that is only a fair guess. */
function boundOf({ pace, hasQuota }: Thinning): { longestMs: number; isCertain: boolean } {
  const isCertain = !hasQuota && pace?.maxBytesPerSecond === undefined;
  const isGraded = pace !== undefined && (pace.attenuates || pace.fov !== undefined);
  const longestMs = isGraded
    ? Math.min(pace.maxIntervalMs, Math.max(SLOWEST_MS, pace.intervalMs))
    : (pace?.intervalMs ?? 0);
  return { longestMs: isCertain ? longestMs : Math.max(longestMs, SLOWEST_MS), isCertain };
}

/** Estimates how often one replica is updated. No message says whether a silence was thinning or a rest, so it must judge. */
export class IntervalEstimator {
  readonly #tickMs: number;
  readonly #thinning: Thinning;
  /** The time between updates, and how late they come. Each rises at once, and falls slowly. */
  #intervalMs: number;
  #latenessMs = 0;
  #lastGapMs = 0;
  /** How many gaps in a row have been like the one before. */
  #repeats = 0;
  /** If so, two long gaps may well be two rests, and it takes a third to show a slow rate. */
  #hasBeenQuick = false;
  readonly #isTracker: boolean;
  /** Of the last step, in distance per millisecond. */
  #speed = 0;

  /** A tracker is expected to report seldom, where an object of a game is expected to rest. */
  constructor(tickMs: number, thinning: Thinning, isTracker = false) {
    this.#isTracker = isTracker;
    this.#tickMs = this.#intervalMs = tickMs;
    this.#thinning = thinning;
  }

  /** How many times slower than the slowest object of a game it is updated, or 1. Its delay may be so much further off. */
  get slowness(): number {
    return Math.max(1, this.#intervalMs / SLOWEST_MS);
  }

  /** Takes an update, and returns for how much of the time since the last the object was on its way. */
  step(gapMs: number, length: number, latenessMs: number): number {
    const isRepeat = gapMs < 2.5 * this.#lastGapMs && this.#lastGapMs < 2.5 * gapMs;
    this.#repeats = isRepeat ? this.#repeats + 1 : 0;
    const stepMs = gapMs > 2 * this.#intervalMs ? this.#judge(gapMs, length) : gapMs;
    if (length > 0) this.#speed = length / stepMs;
    this.#hasBeenQuick ||= gapMs < QUICK_MS && this.#lastGapMs > 0;
    this.#lastGapMs = gapMs;
    this.#intervalMs = Math.max(stepMs, (this.#intervalMs + stepMs) / 2);
    this.#latenessMs = Math.min(SLOWEST_MS, Math.max(latenessMs, 0.9 * this.#latenessMs));
    return stepMs;
  }

  /** How far in the past to draw: as asked, if updates come often enough for that. */
  delayMs(askedMs: number | undefined): number {
    const { longestMs, isCertain } = boundOf(this.#thinning);
    const intervalMs = this.#intervalMs;
    if (askedMs !== undefined && askedMs >= intervalMs + this.#latenessMs) return askedMs;
    const canGrow = !isCertain || intervalMs > longestMs + this.#tickMs || longestMs < 2 * this.#tickMs;
    const nextMs = Math.min(HEADROOM * intervalMs, canGrow ? Number.POSITIVE_INFINITY : longestMs + 2 * this.#tickMs);
    return nextMs + this.#latenessMs + this.#tickMs / 2;
  }

  #judge(gapMs: number, length: number): number {
    const { longestMs, isCertain } = boundOf(this.#thinning);
    const mostMs = longestMs + 2 * this.#tickMs;
    const isReport = gapMs <= LONGEST_REPORT_MS && (this.#isTracker || this.#repeats > Number(this.#hasBeenQuick));
    const repeats = this.#repeats > 0 && (isReport || gapMs <= Math.max(mostMs, SLOWEST_MS));
    if (repeats || (isCertain && gapMs >= 0.8 * longestMs && gapMs <= mostMs)) return gapMs;
    if (gapMs > mostMs && !isReport) return this.#intervalMs;
    // It could be either. It was no rest if the object has come as far as its speed would take it.
    return this.#speed > 0 ? Math.min(gapMs, Math.max(this.#intervalMs, (1.25 * length) / this.#speed)) : gapMs;
  }
}
