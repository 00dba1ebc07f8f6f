import { build } from 'hdr-histogram-js';

/** Quantiles of many durations, to three digits, in constant memory. */
export class Durations {
  readonly #microseconds = build({ numberOfSignificantValueDigits: 3, useWebAssembly: false });

  static of(durationsMs: readonly number[]): Durations {
    const durations = new Durations();
    for (const durationMs of durationsMs) durations.record(durationMs);
    return durations;
  }

  record(durationMs: number): void {
    this.#microseconds.recordValue(Math.max(0, Math.round(1000 * durationMs)));
  }

  /** NaN while nothing has been recorded. */
  percentileMs(percentile: number): number {
    const histogram = this.#microseconds;
    return histogram.totalCount > 0 ? histogram.getValueAtPercentile(percentile) / 1000 : Number.NaN;
  }
}
