import { type Condition, matches, widening } from '../../protocol/filter.js';
import type { AttrSource } from '../../protocol/scalars.js';
import { MAX_KEYS, NO_BOX, type Plan, planFor, regionOf, type Scheme, UNSORTED } from './scheme.js';

interface Entry<T> {
  readonly filter: readonly Condition[];
  readonly value: T;
  /** The last search that tested this entry. */
  search: number;
}

/** Entries of one topic that are filed in the same way. */
interface Shelf<T> {
  size: number;
  candidates(attrs: AttrSource, extent: number): Iterable<Iterable<Entry<T>>>;
}

class BucketShelf<T> implements Shelf<T> {
  size = 0;
  readonly #scheme: Scheme;
  readonly #buckets = new Map<number, Set<Entry<T>>>();

  constructor(scheme: Scheme) {
    this.#scheme = scheme;
  }

  add(entry: Entry<T>, keys: Iterable<number>): () => void {
    const buckets = this.#buckets;
    const filed = [...keys];
    for (const key of filed) buckets.set(key, (buckets.get(key) ?? new Set()).add(entry));
    return () => {
      for (const key of filed) if (buckets.get(key)?.delete(entry) && buckets.get(key)?.size === 0) buckets.delete(key);
    };
  }

  candidates(attrs: AttrSource, extent: number): Iterable<Iterable<Entry<T>>> {
    return this.#scheme.near(this.#buckets, attrs, extent);
  }
}

/** Entries by rising bound. */
type Ladder<T> = { readonly bound: number; readonly entry: Entry<T> }[];

function countUpTo(ladder: Ladder<unknown>, value: number): number {
  let [low, high] = [0, ladder.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ladder[middle].bound <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Ranges with one open end, sorted by the other within each bucket, so that those which match a value are a prefix. */
class ThresholdShelf<T> implements Shelf<T> {
  size = 0;
  readonly #scheme: Scheme;
  readonly #name: string;
  /** 1 for lower bounds; -1 for upper bounds, which are negated. */
  readonly #sign: number;
  readonly #ladders = new Map<number, Ladder<T>>();

  constructor(scheme: Scheme, name: string, sign: number) {
    this.#scheme = scheme;
    this.#name = name;
    this.#sign = sign;
  }

  add(entry: Entry<T>, keys: Iterable<number>, bound: number): () => void {
    const [ladders, filed, rung] = [this.#ladders, [...keys], { bound: this.#sign * bound, entry }];
    for (const key of filed) {
      const ladder = ladders.get(key) ?? [];
      ladders.set(key, ladder);
      ladder.splice(countUpTo(ladder, rung.bound), 0, rung);
    }
    return () => {
      for (const key of filed) {
        const ladder = ladders.get(key) as Ladder<T>;
        ladder.splice(ladder.lastIndexOf(rung, countUpTo(ladder, rung.bound) - 1), 1);
        if (ladder.length === 0) ladders.delete(key);
      }
    };
  }

  candidates(attrs: AttrSource, extent: number): Iterable<Iterable<Entry<T>>> {
    const value = attrs.get(this.#name);
    if (typeof value !== 'number') return [];
    const most = this.#sign * value + widening(this.#name, extent);
    return Array.from(this.#scheme.near(this.#ladders, attrs, 0), (ladder) =>
      ladder.slice(0, countUpTo(ladder, most)).map(({ entry }) => entry),
    );
  }
}

/** Finds the filters that an event matches. Only those with neither a range nor an equality are scanned. */
export class FilterIndex<T> {
  size = 0;
  /** How many filters have been tested against an event. */
  tests = 0;
  readonly #topics = new Map<string, Map<string, Shelf<T>>>();
  /**
   * The first filter of a topic that asks for all of it. Every node has such a topic of its own, and every broker of the cluster
   * files it; shelves for each would take five times the memory.
   */
  readonly #wholeTopics = new Map<string, T>();
  #search = 0;

  /** Returns the function that removes the filter again; call it once. */
  add(topic: string, filter: readonly Condition[], value: T): () => void {
    this.size++;
    return filter.length === 0 && !this.#wholeTopics.has(topic)
      ? this.#addWhole(topic, value)
      : this.#shelve(topic, filter, value);
  }

  #addWhole(topic: string, value: T): () => void {
    this.#wholeTopics.set(topic, value);
    return () => {
      this.#wholeTopics.delete(topic);
      this.size--;
    };
  }

  #shelve(topic: string, filter: readonly Condition[], value: T): () => void {
    const shelves = this.#topics.get(topic) ?? new Map<string, Shelf<T>>();
    this.#topics.set(topic, shelves);
    const { id, shelf, unfile } = file(shelves, { filter, value, search: 0 });
    shelves.set(id, shelf);
    shelf.size++;
    return () => {
      unfile();
      this.size--;
      if (--shelf.size === 0) shelves.delete(id);
      if (shelves.size === 0) this.#topics.delete(topic);
    };
  }

  /** Visits the value of each matching filter once. `visit` must not change the index. */
  match(topic: string, attrs: AttrSource, extent: number, visit: (value: T) => void): void {
    if (this.#wholeTopics.has(topic)) visit(this.#wholeTopics.get(topic) as T);
    const search = ++this.#search;
    for (const shelf of this.#topics.get(topic)?.values() ?? []) {
      for (const entries of shelf.candidates(attrs, extent)) {
        for (const entry of entries) {
          if (entry.search === search) continue;
          entry.search = search;
          this.tests++;
          if (matches(entry.filter, attrs, extent)) visit(entry.value);
        }
      }
    }
  }
}

function file<T>(shelves: Map<string, Shelf<T>>, entry: Entry<T>): { id: string; shelf: Shelf<T>; unfile(): void } {
  const region = regionOf(entry.filter);
  let plan: Plan = planFor(entry.filter, region);
  const keys = plan.scheme.keysIn(plan.hashes, region?.box ?? NO_BOX, MAX_KEYS);
  if (!keys) plan = UNSORTED;
  const { scheme } = plan;
  const open = region ? undefined : entry.filter.find(({ range }) => range?.some(Number.isFinite));
  if (!open?.range) {
    const shelf = (shelves.get(scheme.id) as BucketShelf<T> | undefined) ?? new BucketShelf<T>(scheme);
    return { id: scheme.id, shelf, unfile: shelf.add(entry, keys ?? [0]) };
  }
  const sign = Number.isFinite(open.range[0]) ? 1 : -1;
  const id = `${scheme.id} ${sign} ${open.name}`;
  const shelf = (shelves.get(id) as ThresholdShelf<T> | undefined) ?? new ThresholdShelf<T>(scheme, open.name, sign);
  return { id, shelf, unfile: shelf.add(entry, keys ?? [0], open.range[sign > 0 ? 0 : 1]) };
}
