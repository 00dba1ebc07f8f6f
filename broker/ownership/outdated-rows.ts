import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import type { Row } from '../state/row.js';
import type { StateTable } from '../state/table.js';

/**
 * Shows again the rows that were hidden for a later copy, if their publishers still hold them once that copy has gone. Normally
 * a publisher hears of its successor, and drops its row at once. But the successor may end, or its broker die, while a
 * partition keeps that news from the publisher, whose master is then the only one.
 */
export class OutdatedRows {
  readonly #table: StateTable;
  readonly #periodMs: number;
  readonly #review: CoalescedTask;
  /** Those that were outdated at the last review too. The drop of any other may be on its way. */
  #known = new Set<Row>();

  constructor(clock: Clock, table: StateTable, graceMs: number) {
    this.#table = table;
    this.#periodMs = Math.max(250, graceMs / 4);
    this.#review = new CoalescedTask(clock, () => this.#showAgain());
    table.outdatedListeners.add(this.#schedule);
  }

  close(): void {
    this.#table.outdatedListeners.delete(this.#schedule);
    this.#review.cancel();
  }

  readonly #schedule = (): void => this.#review.after(this.#periodMs);

  #showAgain(): void {
    const table = this.#table;
    for (const row of this.#known) {
      // A silent broker could not drop its row. The table hides it again if the later copy is still known.
      if (table.outdated.has(row) && !row.origin?.isDoubted) table.reconsider(row);
    }
    this.#known = new Set(table.outdated);
    if (this.#known.size > 0) this.#schedule();
  }
}
