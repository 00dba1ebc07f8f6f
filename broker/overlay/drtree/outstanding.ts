/**
 * Tracks what several receivers have yet to acknowledge of one rising series of numbers. Each receiver is sent only
 * some of the numbers.
 */
export class Outstanding {
  readonly #waits = new Map<string, { done: number; sent: number }>();

  get isEmpty(): boolean {
    return this.#waits.size === 0;
  }

  /** Nothing up to this number is outstanding. */
  get doneThrough(): number {
    let least = Number.POSITIVE_INFINITY;
    for (const { done } of this.#waits.values()) least = Math.min(least, done);
    return least;
  }

  sent(to: string, number: number): void {
    const wait = this.#waits.get(to);
    if (wait) wait.sent = number;
    else this.#waits.set(to, { done: number - 1, sent: number });
  }

  acknowledged(from: string, number: number): void {
    const wait = this.#waits.get(from);
    if (!wait) return;
    if (number >= wait.sent) this.#waits.delete(from);
    else wait.done = Math.max(wait.done, number);
  }
}
