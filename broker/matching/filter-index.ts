// The index of subscriptions' filters.

import type { AttrSource } from '../../protocol/codec/scalars.js';
import { type Condition, matches } from '../../protocol/pubsub/filter.js';
import { NO_BOX, type Plan, planFor, regionOf, UNSORTED } from './scheme.js';
import { BucketIndex, type IndexedFilter, ListIndex, type SubIndex, ThresholdIndex } from './sub-indexes.js';

/**
 * Finds the filters that an event matches. Only filters with neither a range nor an equality must be scanned one by
 * one.
 */
export class FilterIndex<T> {
  size = 0;
  /** How many filters have been tested against an event. */
  tests = 0;
  readonly #topics = new Map<string, Map<string, SubIndex<T>>>();
  /**
   * For each topic, the first filter that has no conditions. Every node subscribes so to a topic of its own, and every
   * broker of the cluster files that filter. A sub-index for each would take five times the memory.
   */
  readonly #wholeTopics = new Map<string, T>();
  #search = 0;

  /** Returns the function that removes the filter again; call it once. */
  add(topic: string, filter: readonly Condition[], value: T): () => void {
    this.size++;
    return filter.length === 0 && !this.#wholeTopics.has(topic)
      ? this.#addWhole(topic, value)
      : this.#addIndexed(topic, filter, value);
  }

  #addWhole(topic: string, value: T): () => void {
    this.#wholeTopics.set(topic, value);
    return () => {
      this.#wholeTopics.delete(topic);
      this.size--;
    };
  }

  #addIndexed(topic: string, filter: readonly Condition[], value: T): () => void {
    const indexes = this.#topics.get(topic) ?? new Map<string, SubIndex<T>>();
    this.#topics.set(topic, indexes);
    const { id, index, unfile } = file(indexes, filter, value);
    indexes.set(id, index);
    index.size++;
    return () => {
      unfile();
      this.size--;
      if (--index.size === 0) indexes.delete(id);
      if (indexes.size === 0) this.#topics.delete(topic);
    };
  }

  /** Visits the value of each matching filter once. `visit` must not change the index. */
  match(topic: string, attrs: AttrSource, extent: number, visit: (value: T) => void): void {
    if (this.#wholeTopics.has(topic)) visit(this.#wholeTopics.get(topic) as T);
    const indexes = this.#topics.get(topic);
    if (!indexes) return;
    const search = ++this.#search;
    const test = (entry: IndexedFilter<T>): void => {
      if (entry.search === search) return;
      entry.search = search;
      if (entry.isBox || matches(entry.filter, attrs, extent)) visit(entry.value);
    };
    for (const index of indexes.values()) this.tests += index.candidates(attrs, extent, test, visit);
  }
}

/** A box touches at most this many cells. No filter is in more buckets, since each takes some hundreds of bytes. */
const MAX_BUCKETS = 16;

/** With a longer list, a filter is filed by its values alone. */
const MAX_SORTED_VALUES = 4;

const isRange = ({ range, oneOf, noneOf, prefix }: Condition): boolean =>
  !!range && !oneOf && !noneOf && prefix === undefined;

function file<T>(
  indexes: Map<string, SubIndex<T>>,
  filter: readonly Condition[],
  value: T,
): { id: string; index: SubIndex<T>; unfile(): void } {
  const region = regionOf(filter);
  const keysOf = ({ scheme, hashes }: Plan, most?: number): Set<number> | undefined =>
    scheme.keysIn(hashes, region?.box ?? NO_BOX, most);
  let plan = planFor(filter, region);
  if (plan.scheme.axes.length === 0 && plan.hashes.length > MAX_SORTED_VALUES) {
    const id = `${plan.scheme.id} list`;
    const index = (indexes.get(id) as ListIndex<T> | undefined) ?? new ListIndex<T>(plan.scheme);
    return { id, index, unfile: index.add({ filter, value, isBox: false, search: 0 }, keysOf(plan) ?? []) };
  }
  let keys = keysOf(plan, MAX_BUCKETS);
  if (!keys) {
    // A list with a box would be in every cell for every value, so it is filed by the box alone.
    plan = planFor(
      filter.filter(({ oneOf }) => !oneOf || oneOf.size < 2),
      region,
    );
    keys = keysOf(plan, MAX_BUCKETS);
  }
  if (!keys) plan = UNSORTED;
  const { scheme } = plan;
  const box = region && scheme.axes.length > 0 ? region.box : NO_BOX;
  const entry = { filter, value, isBox: filter.length === scheme.axes.length && filter.every(isRange), search: 0 };
  const open = region ? undefined : filter.find(({ range }) => range?.some(Number.isFinite));
  if (!open?.range) {
    const index = (indexes.get(scheme.id) as BucketIndex<T> | undefined) ?? new BucketIndex<T>(scheme);
    return { id: scheme.id, index, unfile: index.add(entry, keys ?? [0], box) };
  }
  const sign = Number.isFinite(open.range[0]) ? 1 : -1;
  const id = `${scheme.id} ${sign} ${open.name}`;
  const index = (indexes.get(id) as ThresholdIndex<T> | undefined) ?? new ThresholdIndex<T>(scheme, open.name, sign);
  return { id, index, unfile: index.add(entry, keys ?? [0], open.range[sign > 0 ? 0 : 1]) };
}
