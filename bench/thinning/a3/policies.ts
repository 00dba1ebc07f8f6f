// The policies that `bench a3` compares, and the savings that the paper reports for them.
import type { ViewOptions } from '../../../client-sdk/index.js';

export interface SightParameters {
  readonly range: number;
  readonly criticalRange: number;
  readonly fovDegrees: number;
  readonly intervalMs: number;
}

export type Look = ViewOptions & { range: number };

/** The paper has no cap on the interval. This one is longer than any run. */
const UNCAPPED = { maxIntervalMs: 1e9 };

const circle = ({ range, intervalMs }: SightParameters): Look => ({ shape: 'circle', range, intervalMs });
const a3 = (sight: SightParameters): Look => ({ ...sight, shape: 'circle', attenuate: true });

/** Each policy as the options of a view, in a world of the given side. The last two are not the paper's. */
export const VIEWS = {
  none: ({ intervalMs }: SightParameters, side: number): Look => ({ range: 2 * side, intervalMs }),
  circle,
  'attenuated circle': (sight: SightParameters): Look => ({ ...a3(sight), ...UNCAPPED, fovDegrees: 360 }),
  'field of view': (sight: SightParameters): Look => ({ ...circle(sight), ...UNCAPPED, fovDegrees: sight.fovDegrees }),
  A3: (sight: SightParameters): Look => ({ ...a3(sight), ...UNCAPPED }),
  'A3, default cap': a3,
  'no thinning': (sight: SightParameters): Look => circle({ ...sight, intervalMs: 0 }),
};

export type ThinningPolicy = keyof typeof VIEWS;

/** Table III of the paper: A3's average saving against each of the others. */
export const PAPER_SAVINGS = {
  none: 0.8164,
  circle: 0.6351,
  'attenuated circle': 0.3748,
  'field of view': 0.3358,
};

export type Rival = keyof typeof PAPER_SAVINGS;
export const RIVALS = Object.keys(PAPER_SAVINGS) as Rival[];
export const PAPER_POLICIES: readonly ThinningPolicy[] = [...RIVALS, 'A3'];
/** A view with no policy sees everything, so its error by distance would only repeat the circle's. */
export const DRAWN_POLICIES: readonly ThinningPolicy[] = ['no thinning', ...PAPER_POLICIES.slice(1), 'A3, default cap'];
