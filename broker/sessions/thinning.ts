// One spell in which a node is sent no more than its link carries.

import type { LagGauge, Sample } from './lag-gauge.js';
import { LinkRate } from './link-rate.js';

/** It ends once nothing has been held back for this long. */
const CALM_MS = 2000;
const PROBE_GAP_MS = 5000;
/** However long the queue, the node's own objects may take this much, which is made up by this share of what arrives. */
const [TRICKLE_BYTES, TRICKLE_SHARE] = [1 << 9, 1 / 4];

export class Thinning {
  readonly rate: LinkRate;
  /** When something last had to wait for room; and when states, or the replies that bring their bodies, last had some. */
  heldBackAtMs: number;
  servedAtMs: number;
  /**
   * A path that has grown longer looks like a queue which never drains, and brings the rate down and down. So when the
   * rate has halved, nothing is sent until all has arrived, and then a lone mark, the probe, times the path afresh.
   */
  isDraining = false;
  readonly #gauge: LagGauge;
  #trickleUntilBytes: number;
  #probedAtMs: number;
  #peakBytesPerMs = 0;

  constructor(gauge: LagGauge, aimMs: number, nowMs: number) {
    this.rate = new LinkRate(gauge, aimMs, nowMs);
    this.heldBackAtMs = this.servedAtMs = nowMs;
    this.#gauge = gauge;
    this.#trickleUntilBytes = gauge.sentBytes + TRICKLE_BYTES;
    this.#probedAtMs = nowMs - PROBE_GAP_MS / 2;
  }

  get mayTrickle(): boolean {
    return !this.isDraining && this.#gauge.sentBytes < this.#trickleUntilBytes;
  }

  /** Whether the next mark is the probe. */
  get isDrained(): boolean {
    return this.isDraining && !this.#gauge.isAwaitingEcho;
  }

  isOver(nowMs: number): boolean {
    return nowMs - this.heldBackAtMs >= CALM_MS;
  }

  /** `bytes` have arrived since the echo before. */
  echoed(sample: Sample, bytes: number): void {
    const mostBytes = this.#gauge.sentBytes + TRICKLE_BYTES;
    this.#trickleUntilBytes = Math.min(mostBytes, this.#trickleUntilBytes + TRICKLE_SHARE * bytes);
    this.rate.sample(sample);
  }

  drainIfInDoubt(nowMs: number): void {
    const { bytesPerMs } = this.rate;
    this.#peakBytesPerMs = Math.max(this.#peakBytesPerMs, bytesPerMs);
    const isInDoubt = bytesPerMs < this.#peakBytesPerMs / 2 || nowMs - this.servedAtMs > CALM_MS;
    if (!isInDoubt || bytesPerMs === 0 || nowMs - this.#probedAtMs < PROBE_GAP_MS) return;
    this.isDraining = true;
    this.#probedAtMs = nowMs;
    this.#peakBytesPerMs = 0;
  }
}
