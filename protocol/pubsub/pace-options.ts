import { checkBoolean, checkNumber, invalid } from '../../base/arguments.js';
import type { Pace } from './pace.js';

/** The options that decide only how often changes come. Enters, leaves and the last change always do. */
export interface PaceOptions {
  /** The least time between updates of one object. It is divided by the object's relevance. Default: every tick. */
  intervalMs?: number;
  /** Within this distance, relevance is 1 in every direction. Default 0. */
  criticalRange?: number;
  /** Outside this angle round the heading, relevance is 0. */
  fovDegrees?: number;
  /** Where the field of view faces, in radians. Default: the heading of what is followed, or else 0. */
  heading?: number;
  /** Relevance falls from 1 at `criticalRange` to 0 at `range`. */
  attenuate?: boolean;
  /** The longest that low relevance makes an interval. Default 2000, or `intervalMs` if that is more. */
  maxIntervalMs?: number;
  /** A budget for all updates together, spent by relevance and by time waited. */
  maxBytesPerSecond?: number;
}

export const PACE_KEYS = [
  'intervalMs',
  'criticalRange',
  'fovDegrees',
  'heading',
  'attenuate',
  'maxIntervalMs',
  'maxBytesPerSecond',
];
const NEED_A_CENTRE = ['criticalRange', 'fovDegrees', 'heading', 'attenuate', 'maxItems'];
const DEFAULT_MAX_INTERVAL_MS = 2000;

/** `range` is `undefined` for a watch with no centre. Returns `undefined` if nothing is to be thinned. */
export function parsePace(
  options: Readonly<Record<string, unknown>>,
  path: string,
  range: number | undefined,
): Pace | undefined {
  const amount = (name: string, least: number): number | undefined =>
    options[name] === undefined ? undefined : checkNumber(options[name], `${path}.${name}`, least);
  const centred = NEED_A_CENTRE.find((name) => options[name] !== undefined && options[name] !== false);
  if (centred && range === undefined)
    throw invalid(`${path}.${centred}`, 'needs a centre; give a range, and follow or x and y');
  const { attenuate: given = false } = options;
  const attenuate = checkBoolean(given, `${path}.attenuate`);
  const intervalMs = amount('intervalMs', 0) ?? 0;
  const maxIntervalMs = amount('maxIntervalMs', 0) ?? Math.max(DEFAULT_MAX_INTERVAL_MS, intervalMs);
  const criticalRange = amount('criticalRange', 0) ?? 0;
  const [fovDegrees, maxBytesPerSecond] = [amount('fovDegrees', 0), amount('maxBytesPerSecond', 1)];
  const heading = amount('heading', Number.NEGATIVE_INFINITY);
  if (maxIntervalMs < intervalMs) {
    throw invalid(`${path}.maxIntervalMs`, `${maxIntervalMs} is less than intervalMs, which is ${intervalMs}`);
  }
  if (criticalRange > (range ?? 0))
    throw invalid(`${path}.criticalRange`, `${criticalRange} is past the range, which is ${range}`);
  if (fovDegrees !== undefined && (fovDegrees === 0 || fovDegrees > 360)) {
    throw invalid(`${path}.fovDegrees`, `expected more than 0 and at most 360, got ${fovDegrees}`);
  }
  const fov = fovDegrees === undefined || fovDegrees === 360 ? undefined : (fovDegrees * Math.PI) / 180;
  if (intervalMs === 0 && !attenuate && fov === undefined && maxBytesPerSecond === undefined) return undefined;
  return { intervalMs, maxIntervalMs, criticalRange, fov, heading, attenuates: attenuate, maxBytesPerSecond };
}
