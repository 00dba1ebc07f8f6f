// The Prometheus metrics of one broker. `series.ts` lists the counters and gauges.

import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Timer } from '../../base/clock.js';
import type { BrokerCore } from '../core.js';
import { type Reading, SERIES } from './series.js';

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5];
/**
 * How often the event loop's lag is sampled. This is no multiple of a usual tick, or every sample would fall at the
 * same point between ticks.
 */
const LAG_PERIOD_MS = 97;

/** One broker's metrics. All but the histograms are read from its own counts when asked for, and cost nothing till then. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #core: BrokerCore;
  readonly #readiness: () => string;
  readonly #fillers: ((reading: Reading) => void)[] = [];
  #lagTimer: Timer | undefined;

  constructor(core: BrokerCore, readiness: () => string) {
    this.#core = core;
    this.#readiness = readiness;
    const registers = [this.#registry];
    for (const { name, help, labels = [], read } of SERIES) {
      if (name.startsWith('earshot_quota') && !core.dynfilter) continue;
      const config = { name, help, labelNames: labels, registers };
      const metric = name.endsWith('_total') ? new Counter(config) : new Gauge(config);
      this.#fillers.push((reading) => {
        const samples = read(reading);
        metric.reset();
        if (typeof samples === 'number') metric.inc(samples);
        else for (const [value, ...labelValues] of samples) metric.labels(...labelValues).inc(value);
      });
    }
    const histogram = (name: string, help: string): Histogram =>
      new Histogram({ name, help, buckets: SECONDS, registers });
    this.#timeTicks(histogram('earshot_tick_duration_seconds', "Time to build and write one tick's frames."));
    this.#timeLag(histogram('earshot_event_loop_lag_seconds', 'How late a timer fires.'));
  }

  /** The registry, brought up to date. */
  collect(): Registry {
    const core = this.#core;
    const reading = { stats: core.stats(), links: core.links(), core, isReady: this.#readiness() === 'ready' };
    for (const fill of this.#fillers) fill(reading);
    return this.#registry;
  }

  close(): void {
    this.#lagTimer?.cancel();
  }

  #timeTicks(histogram: Histogram): void {
    const { clock } = this.#core.context;
    // Frames are written in a microtask that the tick has queued already.
    this.#core.onTicked((startMs) => queueMicrotask(() => histogram.observe((clock.now() - startMs) / 1000)));
  }

  #timeLag(histogram: Histogram): void {
    const { clock } = this.#core.context;
    const dueAtMs = clock.now() + LAG_PERIOD_MS;
    this.#lagTimer = clock.after(LAG_PERIOD_MS, () => {
      histogram.observe(Math.max(0, clock.now() - dueAtMs) / 1000);
      this.#timeLag(histogram);
    });
  }
}
