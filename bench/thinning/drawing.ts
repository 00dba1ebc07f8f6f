import { build, type Histogram } from 'hdr-histogram-js';
import type { View } from '../../client-sdk/index.js';
import type { Pose } from '../../tooling/bots/walker.js';
import { figure, rounded, table } from '../../tooling/table.js';

/** How often the players of these experiments draw. */
export const FRAME_MS = 50;

/** The error of objects whose true distance is over `from` and at most `to`. */
export interface ErrorBand {
  from: number;
  to: number;
  samples: number;
  mean: number | null;
  p99: number | null;
}

const BANDS = 5;
/** Errors are counted in whole steps, this many to the range. */
const STEPS_PER_RANGE = 1e6;

/** What thinning costs a player: how far from its true position each object is drawn, by distance. */
export class Drawing {
  readonly #range: number;
  readonly #histograms: Histogram[] = Array.from({ length: BANDS }, () =>
    build({ numberOfSignificantValueDigits: 3, useWebAssembly: false }),
  );

  constructor(range: number) {
    this.#range = range;
  }

  /** Frames are coarse here, so drawing starts at the enter itself. */
  watch(view: View): void {
    view.on('enter', (object) => void object.smooth());
  }

  /** One frame. The corners of a square view count with the last band. */
  draw(view: View, viewer: Pose, truthOf: (id: string) => Pose | undefined): void {
    for (const object of view.objects.values()) {
      const drawn = object.smooth();
      const truth = truthOf(object.id);
      if (!truth || truth === viewer) continue;
      const band = Math.floor((BANDS * Math.hypot(truth.x - viewer.x, truth.y - viewer.y)) / this.#range);
      const error = Math.hypot(drawn.x - truth.x, drawn.y - truth.y);
      this.#histograms[Math.min(BANDS - 1, band)].recordValue(Math.round((STEPS_PER_RANGE * error) / this.#range));
    }
  }

  bands(): ErrorBand[] {
    const step = this.#range / STEPS_PER_RANGE;
    return this.#histograms.map((histogram, band) => {
      const samples = histogram.totalCount;
      return {
        from: (band * this.#range) / BANDS,
        to: ((band + 1) * this.#range) / BANDS,
        samples,
        mean: samples > 0 ? rounded(step * histogram.mean, 6) : null,
        p99: samples > 0 ? rounded(step * histogram.getValueAtPercentile(99), 6) : null,
      };
    });
  }
}

export function describeErrors(runs: readonly { name: string; errors: readonly ErrorBand[] }[]): string {
  const brief = (value: number | null): string => figure(value === null ? null : Number(value.toPrecision(3)), 6);
  const heads = runs[0].errors.map(({ from, to }, band) =>
    band === BANDS - 1 ? `over ${brief(from)}` : `${brief(from)} to ${brief(to)}`,
  );
  const rows = runs.map(({ name, errors }) => [
    name,
    ...errors.map(({ mean, p99 }) => `${brief(mean)} (${brief(p99)})`),
  ]);
  return `Distance from the drawn to the true position, mean (99th percentile):\n${table([['at a distance of', ...heads], ...rows])}`;
}
