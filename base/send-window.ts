/** Roughly what holding one item costs beyond its bytes. It bounds a window of tiny items too. */
const OVERHEAD_BYTES = 64;
const LEAST_TRIM = 32;

/** Numbered items, kept until the other end acknowledges them. Numbers start at 1. */
export class SendWindow<T> {
  /** The number of the oldest item held, and of the next to be pushed. */
  first = 1;
  next = 1;
  bytes = 0;
  /** Each item and then its bytes, from number `#base` on. A broker has an entry for every event that a node is owed. */
  #entries: (T | number)[] = [];
  #base = 1;

  get size(): number {
    return this.next - this.first;
  }

  push(item: T, bytes: number): void {
    this.next++;
    this.#entries.push(item, bytes + OVERHEAD_BYTES);
    this.bytes += bytes + OVERHEAD_BYTES;
  }

  at(number: number): T {
    return this.#entries[2 * (number - this.#base)] as T;
  }

  /** Forgets every item up to and including `number`. */
  release(number: number): void {
    for (; this.first <= number && this.first < this.next; this.first++) {
      const at = 2 * (this.first - this.#base);
      this.bytes -= this.#entries[at + 1] as number;
      this.#entries[at] = 0;
    }
    if (this.first - this.#base <= LEAST_TRIM + this.size) return;
    this.#entries = this.#entries.slice(2 * (this.first - this.#base));
    this.#base = this.first;
  }
}
