import type { Pace } from '../../protocol/pubsub/pace.js';

/** What a view knows of how its updates are thinned. */
export interface Thinning {
  pace?: Pace;
  hasQuota?: boolean;
}

/** The longest interval that is readily believed of an object's own moves, or of a budget. */
const SLOWEST_MS = 2000;
/** Longer ones are believed up to a minute and its jitter, of a tracker or if they are regular. The others are rests. */
const LONGEST_REPORT_MS = 75_000;
/** A timer's intervals differ by no more than this share, which rests seldom do. */
const JITTER = 0.1;
/** So much `#regularity` shows a timer. It may rise higher, so that one late or lost report changes nothing. */
const [REGULAR, MOST_REGULAR] = [2, 4];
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
  /** Rises with each long gap that is like the last, falls with any other, and is 0 after a short one. */
  #regularity = REGULAR - 1;
  /** The interval of an object that is no tracker, while it moves seldom but regularly; or else 0. */
  #periodMs = 0;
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
    return Math.max(SLOWEST_MS, this.#intervalMs, this.#periodMs) / SLOWEST_MS;
  }

  /** Takes an update, and returns for how much of the time since the last the object was on its way. */
  step(gapMs: number, length: number, latenessMs: number): number {
    const isLong = gapMs > 2 * this.#intervalMs || (this.#isTracker && gapMs > LONGEST_REPORT_MS);
    const stepMs = isLong ? this.#judge(gapMs, length) : gapMs;
    if (gapMs <= SLOWEST_MS) this.#regularity = this.#periodMs = 0;
    else if (!this.#isTracker && this.#lastGapMs > 0) this.#findPeriod(gapMs);
    if (length > 0) this.#speed = length / stepMs;
    this.#lastGapMs = gapMs;
    this.#intervalMs = Math.max(stepMs, (this.#intervalMs + stepMs) / 2);
    this.#latenessMs = Math.min(SLOWEST_MS, Math.max(latenessMs, 0.9 * this.#latenessMs));
    return Math.max(stepMs, Math.min(gapMs, (1 + JITTER) * this.#periodMs));
  }

  /** How far in the past to draw: as asked, if updates come often enough for that. */
  delayMs(askedMs: number | undefined): number {
    const { longestMs, isCertain } = boundOf(this.#thinning);
    const intervalMs = Math.max(this.#intervalMs, this.#periodMs);
    if (askedMs !== undefined && askedMs >= intervalMs + this.#latenessMs) return askedMs;
    const canGrow = !isCertain || intervalMs > longestMs + this.#tickMs || longestMs < 2 * this.#tickMs;
    const nextMs = Math.min(HEADROOM * intervalMs, canGrow ? Number.POSITIVE_INFINITY : longestMs + 2 * this.#tickMs);
    return nextMs + this.#latenessMs + this.#tickMs / 2;
  }

  #findPeriod(gapMs: number): void {
    const isLike = (ms: number): boolean => Math.abs(gapMs - ms) <= JITTER * gapMs + this.#tickMs;
    const isRegular = gapMs <= LONGEST_REPORT_MS && (isLike(this.#lastGapMs) || isLike(this.#periodMs));
    this.#regularity = Math.max(0, Math.min(MOST_REGULAR, this.#regularity + (isRegular ? 1 : -1)));
    if (this.#regularity < REGULAR) this.#periodMs = 0;
    else if (isRegular) this.#periodMs = isLike(this.#periodMs) ? 0.8 * this.#periodMs + 0.2 * gapMs : gapMs;
  }

  #judge(gapMs: number, length: number): number {
    const { longestMs, isCertain } = boundOf(this.#thinning);
    const mostMs = longestMs + 2 * this.#tickMs;
    const isReport = this.#isTracker && gapMs <= LONGEST_REPORT_MS;
    const isLikeLast = gapMs < 2.5 * this.#lastGapMs && this.#lastGapMs < 2.5 * gapMs;
    const repeats = isLikeLast && (isReport || gapMs <= Math.max(mostMs, SLOWEST_MS));
    if (repeats || (isCertain && gapMs >= 0.8 * longestMs && gapMs <= mostMs)) return gapMs;
    if (gapMs > mostMs && !isReport) return this.#intervalMs;
    // It could be either. It was no rest if the object has come as far as its speed would take it.
    return this.#speed > 0 ? Math.min(gapMs, Math.max(this.#intervalMs, (1.25 * length) / this.#speed)) : gapMs;
  }
}
