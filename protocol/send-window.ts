/** Roughly what holding one item costs beyond its bytes. It bounds a window of tiny items too. */
const OVERHEAD_BYTES = 64;

/** Numbered items, kept until the other end acknowledges them. Numbers start at 1. */
export class SendWindow<T> {
  /** The number of the oldest item held, and of the next to be pushed. */
  first = 1;
  next = 1;
  bytes = 0;
  readonly #items = new Map<number, { item: T; bytes: number }>();

  get size(): number {
    return this.next - this.first;
  }

  push(item: T, bytes: number): void {
    this.#items.set(this.next++, { item, bytes: bytes + OVERHEAD_BYTES });
    this.bytes += bytes + OVERHEAD_BYTES;
  }

  at(number: number): T {
    return (this.#items.get(number) as { item: T }).item;
  }

  /** Forgets every item up to and including `number`. */
  release(number: number): void {
    for (; this.first <= number && this.first < this.next; this.first++) {
      this.bytes -= this.#items.get(this.first)?.bytes ?? 0;
      this.#items.delete(this.first);
    }
  }
}
