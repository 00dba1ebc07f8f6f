import type { AttrSource } from '../../protocol/codec/scalars.js';
import { type Condition, matches } from '../../protocol/pubsub/filter.js';
import { MAX_KEYS, NO_BOX, type Plan, planFor, regionOf, UNSORTED } from './scheme.js';
import { BucketShelf, type Entry, type Shelf, ThresholdShelf } from './shelves.js';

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
    const { id, shelf, unfile } = file(shelves, filter, value);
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
    const shelves = this.#topics.get(topic);
    if (!shelves) return;
    const search = ++this.#search;
    const test = (entry: Entry<T>): void => {
      if (entry.search === search) return;
      entry.search = search;
      if (entry.isBox || matches(entry.filter, attrs, extent)) visit(entry.value);
    };
    for (const shelf of shelves.values()) this.tests += shelf.candidates(attrs, extent, test, visit);
  }
}

const isRange = ({ range, oneOf, noneOf, prefix }: Condition): boolean =>
  !!range && !oneOf && !noneOf && prefix === undefined;

function file<T>(
  shelves: Map<string, Shelf<T>>,
  filter: readonly Condition[],
  value: T,
): { id: string; shelf: Shelf<T>; unfile(): void } {
  const region = regionOf(filter);
  let plan: Plan = planFor(filter, region);
  const keys = plan.scheme.keysIn(plan.hashes, region?.box ?? NO_BOX, MAX_KEYS);
  if (!keys) plan = UNSORTED;
  const { scheme } = plan;
  const box = region && scheme.axes.length > 0 ? region.box : NO_BOX;
  const entry = { filter, value, isBox: filter.length === scheme.axes.length && filter.every(isRange), search: 0 };
  const open = region ? undefined : filter.find(({ range }) => range?.some(Number.isFinite));
  if (!open?.range) {
    const shelf = (shelves.get(scheme.id) as BucketShelf<T> | undefined) ?? new BucketShelf<T>(scheme);
    return { id: scheme.id, shelf, unfile: shelf.add(entry, keys ?? [0], box) };
  }
  const sign = Number.isFinite(open.range[0]) ? 1 : -1;
  const id = `${scheme.id} ${sign} ${open.name}`;
  const shelf = (shelves.get(id) as ThresholdShelf<T> | undefined) ?? new ThresholdShelf<T>(scheme, open.name, sign);
  return { id, shelf, unfile: shelf.add(entry, keys ?? [0], open.range[sign > 0 ? 0 : 1]) };
}
