// The index of subscriptions' filters.

import type { AttrSource } from '../../protocol/codec/scalars.js';
import { type Condition, matches } from '../../protocol/pubsub/filter.js';
import { type FilterRegion, NO_BOX, type Plan, planFor, regionOf, Scheme, UNSORTED } from './scheme.js';
import { Shapes } from './shapes.js';
import { BucketIndex, type IndexedFilter, ListIndex, ThresholdIndex } from './sub-indexes.js';

/**
 * Finds the filters that an event matches. Only filters with neither a range nor an equality must be scanned one by
 * one, and only if the event has their first attribute.
 */
export class FilterIndex<T> {
  size = 0;
  /** How many filters have been tested against an event. */
  tests = 0;
  readonly #topics = new Map<string, Shapes<T>>();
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
    const shapes = this.#topics.get(topic) ?? new Shapes<T>();
    this.#topics.set(topic, shapes);
    const { id, unfile } = file(shapes, filter, value);
    return () => {
      unfile();
      this.size--;
      shapes.release(id);
      if (shapes.isEmpty) this.#topics.delete(topic);
    };
  }

  /**
   * Visits the value of each matching filter once. `visit` must not change the index. `mayTest` is asked before a filter
   * is tested by itself, and may have it passed over.
   */
  match(
    topic: string,
    attrs: AttrSource,
    extent: number,
    visit: (value: T) => void,
    mayTest?: (value: T, conditions: number) => boolean,
  ): void {
    if (this.#wholeTopics.has(topic)) visit(this.#wholeTopics.get(topic) as T);
    const indexes = this.#topics.get(topic);
    if (!indexes) return;
    const search = ++this.#search;
    const test = (entry: IndexedFilter<T>): void => {
      if (entry.search === search) return;
      entry.search = search;
      if (mayTest?.(entry.value, entry.filter.length) === false) return;
      if (entry.isBox || matches(entry.filter, attrs, extent)) visit(entry.value);
    };
    indexes.visit(attrs, (index) => {
      this.tests += index.candidates(attrs, extent, test, visit);
    });
  }
}

/** A box touches at most this many cells. No filter is in more buckets, since each takes some hundreds of bytes. */
const MAX_BUCKETS = 16;

/** With a longer list, a filter is filed by its values alone. */
const MAX_SORTED_VALUES = 4;

const isRange = ({ range, oneOf, noneOf, prefix }: Condition): boolean =>
  !!range && !oneOf && !noneOf && prefix === undefined;

/** The keys of the buckets for a filter, or `undefined` if they are more than `most`. */
function keysOf({ scheme, hashes }: Plan, region: FilterRegion | undefined, most?: number): Set<number> | undefined {
  return scheme.keysIn(hashes, region?.box ?? NO_BOX, most);
}

function file<T>(shapes: Shapes<T>, filter: readonly Condition[], value: T): { id: string; unfile(): void } {
  const region = regionOf(filter);
  let plan = planFor(filter, region);
  if (plan.scheme.axes.length === 0 && plan.hashes.length > MAX_SORTED_VALUES) {
    const id = `${plan.scheme.id} list`;
    const index = shapes.open(id, plan.scheme.equals, () => new ListIndex<T>(plan.scheme));
    return { id, unfile: index.add({ filter, value, isBox: false, search: 0 }, keysOf(plan, region) ?? []) };
  }
  let keys = keysOf(plan, region, MAX_BUCKETS);
  if (!keys && region && plan.hashes.length <= MAX_SORTED_VALUES) {
    // A list with a box is in every cell for every value. A short one fits with cells of the next size.
    const { axes, box } = region;
    plan = { ...plan, scheme: new Scheme(plan.scheme.equals, axes, 4 * (box.x1 - box.x0), 4 * (box.y1 - box.y0)) };
    keys = keysOf(plan, region, MAX_BUCKETS);
  }
  if (!keys) {
    // A longer one is filed by the box alone.
    plan = planFor(
      filter.filter(({ oneOf }) => !oneOf || oneOf.size < 2),
      region,
    );
    keys = keysOf(plan, region, MAX_BUCKETS);
  }
  const { scheme } = keys ? plan : UNSORTED;
  const needs = [...scheme.equals, ...scheme.axes];
  const box = region && scheme.axes.length > 0 ? region.box : NO_BOX;
  const entry = { filter, value, isBox: filter.length === scheme.axes.length && filter.every(isRange), search: 0 };
  const open = region ? undefined : filter.find(({ range }) => range?.some(Number.isFinite));
  if (!open?.range) {
    const first = needs.length === 0 ? filter[0]?.name : undefined;
    const id = first === undefined ? scheme.id : `${scheme.id} has ${first}`;
    const index = shapes.open(id, first === undefined ? needs : [first], () => new BucketIndex<T>(scheme));
    return { id, unfile: index.add(entry, keys ?? [0], box) };
  }
  const sign = Number.isFinite(open.range[0]) ? 1 : -1;
  const id = `${scheme.id} ${sign} ${open.name}`;
  const index = shapes.open(id, needs.concat(open.name), () => new ThresholdIndex<T>(scheme, open.name, sign));
  return { id, unfile: index.add(entry, keys ?? [0], open.range[sign > 0 ? 0 : 1]) };
}
