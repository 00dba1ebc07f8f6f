// The kinds of index within a `FilterIndex`: by bucket for boxes and equalities, by value for lists, and sorted for
// open-ended ranges.
import type { Box } from '../../base/box.js';
import type { AttrSource } from '../../protocol/codec/scalars.js';
import { type Condition, widening } from '../../protocol/pubsub/filter.js';
import type { Scheme } from './scheme.js';

/** A filter, with the value that a match yields. */
export interface IndexedFilter<T> {
  readonly filter: readonly Condition[];
  readonly value: T;
  /** True if the filter has no conditions but its box. */
  readonly isBox: boolean;
  /** The last search that tested this entry. */
  search: number;
}

/** Entries of one topic that are filed in the same way. */
export interface SubIndex<T> {
  size: number;
  /**
   * Visits the entries that may match, some perhaps twice, and returns how many were examined. An entry with a box is
   * visited only if the event is in that box. If an entry is sure to match, and to be found only once, its value may go
   * to `accept` instead.
   */
  candidates(
    attrs: AttrSource,
    extent: number,
    visit: (entry: IndexedFilter<T>) => void,
    accept: (value: T) => void,
  ): number;
}

/** The entries with one bucket key. Their boxes are in one flat array, so that a search reads little other memory. */
interface FilterBucket<T> {
  readonly key: number;
  readonly entries: IndexedFilter<T>[];
  /** Four numbers for each entry: x0, x1, y0, y1. */
  readonly boxes: number[];
  /** The value of each entry that `isBox`. */
  readonly values: (T | undefined)[];
  readonly places: BucketPosition<T>[];
}

interface BucketPosition<T> {
  readonly bucket: FilterBucket<T>;
  index: number;
}

/** Filters in the hash buckets of one scheme. */
export class BucketIndex<T> implements SubIndex<T> {
  size = 0;
  readonly #scheme: Scheme;
  readonly #buckets = new Map<number, FilterBucket<T>>();

  constructor(scheme: Scheme) {
    this.#scheme = scheme;
  }

  /** `box` is on the scheme's axes, and must contain 0 on any axis that the scheme lacks. */
  add(entry: IndexedFilter<T>, keys: Iterable<number>, { x0, x1, y0, y1 }: Box): () => void {
    const value = entry.isBox ? entry.value : undefined;
    const places = [...keys].map((key): BucketPosition<T> => {
      const known = this.#buckets.get(key);
      // Most buckets have one entry, and an empty array that is pushed to takes room for 17.
      const bucket = known ?? { key, entries: [entry], boxes: [x0, x1, y0, y1], values: [value], places: new Array(1) };
      const place = { bucket, index: known ? known.entries.length : 0 };
      if (known) {
        known.entries.push(entry);
        known.boxes.push(x0, x1, y0, y1);
        known.values.push(value);
      } else this.#buckets.set(key, bucket);
      bucket.places[place.index] = place;
      return place;
    });
    return () => {
      for (const place of places) this.#remove(place);
    };
  }

  candidates(
    attrs: AttrSource,
    extent: number,
    visit: (entry: IndexedFilter<T>) => void,
    accept: (value: T) => void,
  ): number {
    const scheme = this.#scheme;
    const x = scheme.coordinate(attrs, 0);
    const y = scheme.coordinate(attrs, 1);
    const dx = widening(scheme.axes[0], extent);
    const dy = widening(scheme.axes[1], extent);
    const [left, right, top, bottom] = [x - dx, x + dx, y - dy, y + dy];
    let count = 0;
    for (const { entries, boxes, values } of scheme.near(this.#buckets, attrs, extent)) {
      count += entries.length;
      for (let index = 0, at = 0; index < entries.length; index++, at += 4) {
        if (!(right >= boxes[at] && left <= boxes[at + 1] && bottom >= boxes[at + 2] && top <= boxes[at + 3])) continue;
        const value = extent === 0 ? values[index] : undefined;
        if (value !== undefined) accept(value);
        else visit(entries[index]);
      }
    }
    return count;
  }

  /** Removes an entry by moving the bucket's last entry into its place. */
  #remove({ bucket: { key, entries, boxes, values, places }, index }: BucketPosition<T>): void {
    const last = entries.length - 1;
    if (last === 0) {
      this.#buckets.delete(key);
      return;
    }
    entries[index] = entries[last];
    values[index] = values[last];
    places[index] = places[last];
    places[index].index = index;
    for (let side = 0; side < 4; side++) boxes[4 * index + side] = boxes[4 * last + side];
    entries.length = values.length = places.length = last;
    boxes.length = 4 * last;
  }
}

/** Filters with a list of values, filed under each. A value that only one filter has costs one entry of a map. */
export class ListIndex<T> implements SubIndex<T> {
  size = 0;
  readonly #scheme: Scheme;
  readonly #byKey = new Map<number, IndexedFilter<T> | Set<IndexedFilter<T>>>();

  constructor(scheme: Scheme) {
    this.#scheme = scheme;
  }

  add(entry: IndexedFilter<T>, keys: Iterable<number>): () => void {
    const [byKey, filed] = [this.#byKey, [...keys]];
    for (const key of filed) {
      const known = byKey.get(key);
      if (known instanceof Set) known.add(entry);
      else byKey.set(key, known ? new Set([known, entry]) : entry);
    }
    return () => {
      for (const key of filed) {
        const known = byKey.get(key);
        if (!(known instanceof Set)) byKey.delete(key);
        else if (known.delete(entry) && known.size === 1) for (const last of known) byKey.set(key, last);
      }
    };
  }

  candidates(attrs: AttrSource, _extent: number, visit: (entry: IndexedFilter<T>) => void): number {
    const [found] = this.#scheme.near(this.#byKey, attrs, 0);
    if (!found) return 0;
    if (found instanceof Set) {
      for (const entry of found) visit(entry);
      return found.size;
    }
    visit(found);
    return 1;
  }
}

/** Entries by rising bound. */
type SortedBounds<T> = { readonly bound: number; readonly entry: IndexedFilter<T> }[];

function countUpTo(bounds: SortedBounds<unknown>, value: number): number {
  let [low, high] = [0, bounds.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (bounds[middle].bound <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Filters with a range that is open at one end. Each bucket sorts them by the other end, so the filters that match a
 * value are at the start of the list.
 */
export class ThresholdIndex<T> implements SubIndex<T> {
  size = 0;
  readonly #scheme: Scheme;
  readonly #name: string;
  /** 1 for lower bounds; -1 for upper bounds, which are negated. */
  readonly #sign: number;
  readonly #sorted = new Map<number, SortedBounds<T>>();

  constructor(scheme: Scheme, name: string, sign: number) {
    this.#scheme = scheme;
    this.#name = name;
    this.#sign = sign;
  }

  add(entry: IndexedFilter<T>, keys: Iterable<number>, bound: number): () => void {
    const [sorted, filed, item] = [this.#sorted, [...keys], { bound: this.#sign * bound, entry }];
    for (const key of filed) {
      const bounds = sorted.get(key) ?? [];
      sorted.set(key, bounds);
      bounds.splice(countUpTo(bounds, item.bound), 0, item);
    }
    return () => {
      for (const key of filed) {
        const bounds = sorted.get(key) as SortedBounds<T>;
        bounds.splice(bounds.lastIndexOf(item, countUpTo(bounds, item.bound) - 1), 1);
        if (bounds.length === 0) sorted.delete(key);
      }
    };
  }

  candidates(attrs: AttrSource, extent: number, visit: (entry: IndexedFilter<T>) => void): number {
    const value = attrs.get(this.#name);
    if (typeof value !== 'number') return 0;
    const most = this.#sign * value + widening(this.#name, extent);
    let count = 0;
    for (const bounds of this.#scheme.near(this.#sorted, attrs, 0)) {
      for (let at = 0; at < bounds.length && bounds[at].bound <= most; at++, count++) visit(bounds[at].entry);
    }
    return count;
  }
}
