import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import { Recent } from '../../base/recent.js';

const MOST_ENTRIES = 50_000;

/** A map that keeps each entry for between `keepMs` and twice that, or for less when it has very many entries. */
export class ExpiringMap<V> extends Recent<string, V> {
  readonly #fade: CoalescedTask;
  readonly #keepMs: number;

  constructor(clock: Clock, keepMs: number) {
    super(MOST_ENTRIES);
    this.#keepMs = keepMs;
    this.#fade = new CoalescedTask(clock, () => {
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
