import { checkKeys, checkNumber, invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import { merged } from '../../base/objects.js';
import { checkName, checkText } from '../codec/text.js';
import { checkLimit, type Limits } from '../limits.js';
import { type Condition, type Filter, parseFilter } from './filter.js';
import { PACE_KEYS, type PaceOptions, parsePace } from './pace-options.js';
import type { WatchSpec } from './watch-spec.js';

/** The options that views and watches share. */
export interface FocusOptions<Followed, PropName extends string = string> extends PaceOptions {
  /** Centres on this, and moves with it. */
  follow?: Followed | string;
  /** Or centres on this point. */
  x?: number;
  y?: number;
  /** Half the width of the square, or the radius of the circle. Edges are included. */
  range?: number;
  /** Default `square`. */
  shape?: 'square' | 'circle';
  /** Only what matches this. */
  where?: Filter;
  /** Something held leaves only this far past the edge. Default 0. */
  margin?: number;
  /** Only this many, the nearest. */
  maxItems?: number;
  /** Only these properties are sent. */
  props?: readonly PropName[];
}

export type Focus = Pick<
  WatchSpec,
  'follow' | 'x' | 'y' | 'range' | 'isCircle' | 'margin' | 'props' | 'maxItems' | 'pace'
> & {
  readonly where: readonly Condition[];
};

export type Options = Readonly<Record<string, unknown>>;

const KNOWN = ['follow', 'x', 'y', 'range', 'shape', 'where', 'margin', 'props', 'maxItems', ...PACE_KEYS];

/** Merges `changes` into `old`. A new point ends the following, and something new to follow ends the point. */
export function withChanges(old: Options, changes: unknown, path: string, extraKeys: readonly string[] = []): Options {
  checkKeys(changes, path, [...KNOWN, ...extraKeys]);
  const { follow, x, y } = changes as Options;
  const hasPoint = x !== undefined || y !== undefined;
  const ended = follow !== undefined ? { x: undefined, y: undefined } : hasPoint ? { follow: undefined } : {};
  return merged(merged(old, ended), changes as Options);
}

/** `keyName` is the property that names the followed thing, if it is not given as a string. */
export function parseFocus(options: Options, path: string, keyName: 'id' | 'key', limits: Limits): Focus {
  const { follow, x, y, range, shape = 'square', where = {}, margin, props, maxItems } = options;
  const hasPoint = x !== undefined || y !== undefined;
  const hasCentre = hasPoint || follow !== undefined;
  if (hasPoint && follow !== undefined) throw invalid(path, 'give either follow, or x and y, not both');
  if (!hasCentre && (range !== undefined || shape !== 'square'))
    throw invalid(path, 'give follow, or x and y, to centre on');
  if (shape !== 'square' && shape !== 'circle') {
    throw invalid(`${path}.shape`, `expected "square" or "circle", got ${show(shape)}`);
  }
  const key = typeof follow === 'object' && follow !== null ? (follow as Options)[keyName] : follow;
  const checkedRange = hasCentre ? checkNumber(range, `${path}.range`, 0) : undefined;
  if (maxItems !== undefined && !Number.isSafeInteger(checkNumber(maxItems, `${path}.maxItems`, 0))) {
    throw invalid(`${path}.maxItems`, `expected a whole number, got ${maxItems}`);
  }
  return {
    follow: follow === undefined ? undefined : checkName(key, `${path}.follow`, limits),
    x: hasPoint ? checkNumber(x, `${path}.x`) : undefined,
    y: hasPoint ? checkNumber(y, `${path}.y`) : undefined,
    range: checkedRange,
    maxItems: maxItems as number | undefined,
    pace: parsePace(options, path, checkedRange),
    isCircle: shape === 'circle',
    margin: margin === undefined ? undefined : checkNumber(margin, `${path}.margin`, 0),
    where: parseFilter(where, `${path}.where`, limits),
    props: props === undefined ? undefined : parseNames(props, `${path}.props`, limits),
  };
}

function parseNames(names: unknown, path: string, limits: Limits): string[] {
  if (!Array.isArray(names) || !names.every((name) => typeof name === 'string')) {
    throw invalid(path, `expected a list of property names, got ${show(names)}`);
  }
  checkLimit(limits, 'maxProps', names.length, `${path}: count`);
  return [...new Set(names)].map((name) => checkText(name, path, limits)).sort();
}
