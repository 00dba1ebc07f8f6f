/** A map that keeps between `most` and twice as many of the entries that were set last. */
export class Recent<K, V> {
  readonly #most: number;
  #newer = new Map<K, V>();
  #older = new Map<K, V>();

  constructor(most: number) {
    this.#most = most;
  }

  get isEmpty(): boolean {
    return this.#newer.size + this.#older.size === 0;
  }

  get(key: K): V | undefined {
    return this.#newer.get(key) ?? this.#older.get(key);
  }

  /** The latest last. */
  entries(): [K, V][] {
    return [...this.#older, ...this.#newer];
  }

  set(key: K, value: V): void {
    if (this.#newer.size >= this.#most) this.age();
    this.#newer.set(key, value);
  }

  delete(key: K): void {
    this.#newer.delete(key);
    this.#older.delete(key);
  }

  /** Forgets what has not been set since the last time. */
  age(): void {
    this.#older = this.#newer;
    this.#newer = new Map();
  }
}
