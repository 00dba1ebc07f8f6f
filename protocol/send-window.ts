/** Roughly what holding one item costs beyond its bytes. It bounds a window of tiny items too. */
const OVERHEAD_BYTES = 64;
const LEAST_TRIM = 32;

/** Numbered items, kept until the other end acknowledges them. Numbers start at 1. */
export class SendWindow<T> {
  /** The number of the oldest item held, and of the next to be pushed. */
  first = 1;
  next = 1;
  bytes = 0;
  /** The items from number `#base` on. Those before `first` are gone. */
  #items: ({ item: T; bytes: number } | undefined)[] = [];
  #base = 1;

  get size(): number {
    return this.next - this.first;
  }

  push(item: T, bytes: number): void {
    this.#items[this.next++ - this.#base] = { item, bytes: bytes + OVERHEAD_BYTES };
    this.bytes += bytes + OVERHEAD_BYTES;
  }

  at(number: number): T {
    return (this.#items[number - this.#base] as { item: T }).item;
  }

  /** Forgets every item up to and including `number`. */
  release(number: number): void {
    for (; this.first <= number && this.first < this.next; this.first++) {
      this.bytes -= this.#items[this.first - this.#base]?.bytes ?? 0;
      this.#items[this.first - this.#base] = undefined;
    }
    if (this.first - this.#base <= LEAST_TRIM + this.size) return;
    this.#items = this.#items.slice(this.first - this.#base);
    this.#base = this.first;
  }
}
