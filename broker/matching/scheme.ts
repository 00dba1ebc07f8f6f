// How a filter, and an event or a state, are given hash keys, so that each finds the other without a scan.
import type { Box } from '../../base/box.js';
import { hashText } from '../../base/hash.js';
import type { AttrSource, Scalar } from '../../protocol/codec/scalars.js';
import { type Condition, widening } from '../../protocol/pubsub/filter.js';

/** The bounded part of a filter: a box on one or two attributes. With one, y runs from 0 to 1 and means nothing. */
export interface FilterRegion {
  readonly axes: readonly string[];
  readonly box: Box;
}

export function regionOf(filter: readonly Condition[]): FilterRegion | undefined {
  const first = firstBounded(filter, undefined);
  if (!first?.range) return undefined;
  const second = firstBounded(filter, first.name);
  const box = { x0: first.range[0], y0: second?.range?.[0] ?? 0, x1: first.range[1], y1: second?.range?.[1] ?? 1 };
  return { axes: second ? [first.name, second.name] : [first.name], box };
}

/** From the last choice to the first. */
const PLACES = ['lat', 'lon', 'y', 'x'];

/** The name of a place as the program's own string, which the runtime compares by address and not letter by letter. */
export function interned(name: string): string {
  return PLACES.find((place) => place === name) ?? name;
}

/** Of the conditions with a finite range, `x`, `y`, `lon` and `lat` come first, and the rest go by name. */
function firstBounded(filter: readonly Condition[], except: string | undefined): Condition | undefined {
  let first: Condition | undefined;
  for (const condition of filter) {
    const { name, range } = condition;
    if (!range || name === except || !Number.isFinite(range[1] - range[0])) continue;
    const lead = first ? PLACES.indexOf(name) - PLACES.indexOf(first.name) : 1;
    if (lead > 0 || (lead === 0 && name < (first as Condition).name)) first = condition;
  }
  return first;
}

const KEY_MASK = 0x3fffffff;
const CELL_MASK = 0x7fff;
/** A filter with a longer `in` list is filed by that alone, without cells. */
const MAX_VALUES_WITH_CELLS = 16;

function hashScalar(value: Scalar, seed: number): number {
  if (typeof value === 'number' && (value | 0) === value) return Math.imul(seed ^ value, 0x9e3779b1);
  return hashText(String(value), seed);
}

/**
 * The cell size for boxes of this width: the power of four at which a box is 0.75 to 3 cells wide, and so touches at
 * most four cells along the axis.
 */
function cellSizeFor(width: number): number {
  if (width === 0) return 1;
  return 4 ** Math.min(500, Math.max(-500, Math.ceil(Math.log2(width / 3) / 2)));
}

/**
 * A way of sorting into buckets: by the values of some attributes, and by grid cell on up to two more. Filters of like
 * shape and size share a scheme. Keys are hashes and the grid wraps round, so no world size is needed. A bucket
 * therefore only has candidates, which the filter itself must still test.
 */
export class Scheme {
  readonly equals: readonly string[];
  readonly axes: readonly string[];
  readonly #cellX: number;
  readonly #cellY: number;

  constructor(equals: readonly string[], axes: readonly string[], width = 0, height = 0) {
    this.equals = equals;
    this.axes = axes;
    this.#cellX = axes.length > 0 ? cellSizeFor(width) : Number.POSITIVE_INFINITY;
    this.#cellY = axes.length > 1 ? cellSizeFor(height) : Number.POSITIVE_INFINITY;
  }

  /** The same for equal schemes. Each name has its length before it, so that no choice of names can make two ids alike. */
  get id(): string {
    let id = `${this.#cellX} ${this.#cellY} ${this.axes.length}`;
    for (const name of this.axes) id += ` ${name.length} ${name}`;
    for (const name of this.equals) id += ` ${name.length} ${name}`;
    return `${id};`;
  }

  /** The value on an axis: 0 if the scheme has no such axis, NaN if `attrs` has no such number. */
  coordinate(attrs: AttrSource, axis: number): number {
    if (axis >= this.axes.length) return 0;
    const value = attrs.get(this.axes[axis]);
    return typeof value === 'number' ? value : Number.NaN;
  }

  /** The hash of the attributes in `equals`, or `undefined` if one of them is missing. */
  hashOf(attrs: AttrSource): number | undefined {
    let hash = 0;
    for (const name of this.equals) {
      const value = attrs.get(name);
      if (value === undefined) return undefined;
      hash = hashScalar(value, hash);
    }
    return hash;
  }

  column(x: number): number {
    return Math.floor(x / this.#cellX) || 0;
  }

  row(y: number): number {
    return Math.floor(y / this.#cellY) || 0;
  }

  key(hash: number, column: number, row: number): number {
    return (hash + (((column & CELL_MASK) << 15) | (row & CELL_MASK))) & KEY_MASK;
  }

  /** The keys of every cell that `box` touches, for each hash; or `undefined` if they are more than `most`. */
  keysIn(hashes: readonly number[], box: Box, most = Number.POSITIVE_INFINITY): Set<number> | undefined {
    const [column, row] = [this.column(box.x0), this.row(box.y0)];
    // Far from the origin cell numbers lose their last digits, or overflow, so the loops count instead of comparing.
    const columns = 1 + (this.column(box.x1) - column || 0);
    const rows = 1 + (this.row(box.y1) - row || 0);
    if (columns * rows * hashes.length > most || !Number.isFinite(columns * rows)) return undefined;
    const keys = new Set<number>();
    for (const hash of hashes) {
      for (let i = 0; i < columns; i++) for (let j = 0; j < rows; j++) keys.add(this.key(hash, column + i, row + j));
    }
    return keys;
  }

  /** The buckets in which filters that match an event may be filed. */
  near<B>(buckets: ReadonlyMap<number, B>, attrs: AttrSource, extent: number): B[] {
    const hash = this.hashOf(attrs);
    const x = this.coordinate(attrs, 0);
    const y = this.coordinate(attrs, 1);
    if (hash === undefined || Number.isNaN(x + y)) return [];
    if (extent === 0) {
      const bucket = buckets.get(this.key(hash, this.column(x), this.row(y)));
      return bucket ? [bucket] : [];
    }
    const [dx, dy] = [widening(this.axes[0], extent), widening(this.axes[1], extent)];
    const keys = this.keysIn([hash], { x0: x - dx, y0: y - dy, x1: x + dx, y1: y + dy }, buckets.size);
    if (!keys) return [...buckets.values()];
    const near: B[] = [];
    for (const key of keys) {
      const bucket = buckets.get(key);
      if (bucket) near.push(bucket);
    }
    return near;
  }
}

/** Where a filter is filed: under each hash, in each cell of its box. */
export interface Plan {
  readonly scheme: Scheme;
  readonly hashes: readonly number[];
  /** Its hashes under a scheme with only the first of those equalities, if it has any. */
  readonly firstHashes?: readonly number[];
}

/** Files everything in one bucket. */
export const UNSORTED: Plan = { scheme: new Scheme([], []), hashes: [0] };
export const NO_BOX: Box = { x0: 0, y0: 0, x1: 0, y1: 0 };
/** Only a box near the ends of the floats spans more cells than this; it is filed unsorted. */
export const MAX_KEYS = 1 << 16;

type Listed = Condition & { oneOf: ReadonlySet<Scalar> };

/** Chooses a filter's scheme from its equalities, or else its shortest `in` list, and from the size of `region`. */
export function planFor(filter: readonly Condition[], region: FilterRegion | undefined): Plan {
  const listed = filter.filter((condition): condition is Listed => condition.oneOf !== undefined);
  if (listed.length > 1) listed.sort((a, b) => a.oneOf.size - b.oneOf.size || (a.name < b.name ? -1 : 1));
  const equals: string[] = [];
  let hashes = [0];
  let firstHashes: number[] | undefined;
  for (const { name, oneOf } of listed) {
    if (firstHashes && oneOf.size !== 1) continue;
    const next: number[] = [];
    for (const hash of hashes) for (const value of oneOf) next.push(hashScalar(value, hash));
    equals.push(name);
    hashes = next;
    firstHashes ??= hashes;
  }
  if (!region || hashes.length > MAX_VALUES_WITH_CELLS) return { scheme: new Scheme(equals, []), hashes, firstHashes };
  const { axes, box } = region;
  return { scheme: new Scheme(equals, axes, box.x1 - box.x0, box.y1 - box.y0), hashes, firstHashes };
}
