// Finds a node's rows or watches on one topic, so that what happens in one world costs nothing for the node's other worlds.

/** It is cheaper to look through this many than to keep an index of them. */
const MOST_SCANNED = 32;

/**
 * An index of a collection by topic, which is built only when a large collection is first asked. Whoever changes the
 * collection must then call `added` or `deleted`.
 */
export class ByTopic<T> {
  readonly #all: ReadonlySet<T> | ReadonlyMap<T, unknown>;
  readonly #topicOf: (item: T) => string;
  #index: Map<string, Set<T>> | undefined;

  constructor(all: ReadonlySet<T> | ReadonlyMap<T, unknown>, topicOf: (item: T) => string) {
    this.#all = all;
    this.#topicOf = topicOf;
  }

  /** In the order in which they were added. */
  on(topic: string): Iterable<T> {
    if (!this.#index) {
      if (this.#all.size <= MOST_SCANNED) return this.#scan(topic);
      this.#index = new Map();
      for (const item of this.#all.keys()) this.added(item);
    }
    return this.#index.get(topic) ?? [];
  }

  added(item: T): void {
    if (!this.#index) return;
    const topic = this.#topicOf(item);
    this.#index.set(topic, (this.#index.get(topic) ?? new Set<T>()).add(item));
  }

  deleted(item: T): void {
    if (!this.#index) return;
    const topic = this.#topicOf(item);
    const items = this.#index.get(topic);
    if (items?.delete(item) && items.size === 0) this.#index.delete(topic);
    if (this.#index.size === 0) this.#index = undefined;
  }

  #scan(topic: string): T[] {
    const items: T[] = [];
    for (const item of this.#all.keys()) if (this.#topicOf(item) === topic) items.push(item);
    return items;
  }
}
