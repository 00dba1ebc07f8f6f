import { Chore, type Clock } from '../../protocol/clock.js';
import { Recent } from '../../protocol/recent.js';

const MOST_ENTRIES = 50_000;

/** Keeps each entry for between `keepMs` and twice that, unless there are very many. */
export class Memory<V> extends Recent<string, V> {
  readonly #fade: Chore;
  readonly #keepMs: number;

  constructor(clock: Clock, keepMs: number) {
    super(MOST_ENTRIES);
    this.#keepMs = keepMs;
    this.#fade = new Chore(clock, () => {
      this.age();
      if (!this.isEmpty) this.#fade.after(keepMs);
    });
  }

  override set(key: string, value: V): void {
    super.set(key, value);
    this.#fade.after(this.#keepMs);
  }

  close(): void {
    this.#fade.cancel();
  }
}
