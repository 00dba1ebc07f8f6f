// The options of a watch as users write them, and how they become its spec.
import { invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import { checkName } from '../codec/text.js';
import { checkLimit, type Limits } from '../limits.js';
import { parseFilter } from './filter.js';
import { type FocusOptions, type Options, parseFocus, withChanges } from './focus-options.js';
import type { WatchSpec } from './watch-spec.js';

export interface WatchOptions extends FocusOptions<{ readonly key: string }> {
  /** The attributes that are the watch's x and y. Default `['x', 'y']`, and on the globe `['lon', 'lat']`. */
  axes?: readonly [string, string];
  /** On the globe, centres on this place, in degrees. */
  near?: { readonly lat: number; readonly lon: number };
  /** The radius of a circle on the globe, round `near` or `follow`. The watch's other lengths are then in metres too. */
  radiusMetres?: number;
  /** West, south, east and north, in degrees. With west above east, the box crosses longitude 180. */
  bbox?: readonly number[];
  /** Parsed GeoJSON: a Polygon or MultiPolygon, or a Feature or a collection of those. */
  within?: object;
}

/** `globe-options.ts`, which is handed in because a page downloads it only when it needs it. */
export interface GlobeParser {
  withoutEnded(old: Options, changes: unknown): Options;
  parseGlobe(options: Options, limits: Limits): [flat: Options, onGlobe?: Partial<WatchSpec>];
}

const GLOBE_KEYS = ['near', 'radiusMetres', 'bbox', 'within'];

export function isForGlobe(options: Options): boolean {
  return GLOBE_KEYS.some((name) => options[name] !== undefined);
}

/** Checks the names of `changes`, and merges them into a watch's options so far, which at first are `{}`. */
export function mergeWatchOptions(old: Options, changes: unknown, globe: GlobeParser | undefined): Options {
  return withChanges(globe?.withoutEnded(old, changes) ?? old, changes, 'watch', ['axes', ...GLOBE_KEYS]);
}

/** `given` is what `mergeWatchOptions` has returned, and `topic` has been checked. */
export function parseWatch(
  topic: string,
  filter: unknown,
  given: Options,
  limits: Limits,
  globe: GlobeParser | undefined,
): WatchSpec {
  const [options, onGlobe] = globe?.parseGlobe(given, limits) ?? [given];
  const conditions = parseFilter(filter, 'filter', limits);
  const { where, ...focus } = parseFocus(options, 'watch', 'key', limits);
  const axes = parseAxes(options.axes ?? ['x', 'y'], limits);
  checkLimit(limits, 'maxAttrs', conditions.length + where.length, 'filter: conditions');
  if (
    focus.margin &&
    focus.range === undefined &&
    !conditions.some(({ name, range }) => range && axes.includes(name))
  ) {
    throw invalid('watch.margin', `there is no range on ${axes.map(show).join(' or ')} to widen; set axes`);
  }
  return { topic, filter: [...conditions, ...where], axes, ...focus, ...onGlobe };
}

function parseAxes(axes: unknown, limits: Limits): [string, string] {
  if (!Array.isArray(axes) || axes.length !== 2 || axes[0] === axes[1]) {
    throw invalid('watch.axes', `expected the names of two attributes, got ${show(axes)}`);
  }
  return [checkName(axes[0], 'watch.axes', limits), checkName(axes[1], 'watch.axes', limits)];
}
