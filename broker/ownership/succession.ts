import type { Clock, Timer } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import { addressOf } from '../../protocol/pubsub/keys.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import { ExpiringMap } from '../state/expiring-map.js';
import type { Row } from '../state/row.js';
import type { StateTable } from '../state/table.js';

/** A broker that was frozen for less than this cannot bring back, even for a moment, what has moved on since. */
const REMEMBER_MS = 60_000;

/**
 * Bridges the moment in which a state moves: with its node to another broker, or to another node. The old copy's end and
 * the new one's start come over different links, so the old one stays until the new one's broker has spoken.
 */
export class Succession {
  readonly #table: StateTable;
  readonly #clock: Clock;
  readonly #graceMs: number;
  /** The latest by node, and by address and line. */
  readonly #incarnations: ExpiringMap<number>;
  readonly #terms: ExpiringMap<number>;
  readonly #orphans = new Map<Row, Timer>();
  /** By node, what has become of each serial. One pass over the table serves all that came at once. */
  readonly #arrivals = new Map<string, { brought: ReadonlySet<number>; bequeathed: ReadonlySet<number> }>();
  readonly #sweep: CoalescedTask;

  constructor(table: StateTable, clock: Clock, graceMs: number) {
    this.#table = table;
    this.#clock = clock;
    this.#graceMs = graceMs;
    this.#incarnations = new ExpiringMap(clock, Math.max(REMEMBER_MS, graceMs));
    this.#terms = new ExpiringMap(clock, graceMs);
    this.#sweep = new CoalescedTask(clock, () => this.#retireArrivals());
    table.isOutdated = (row) => this.#isOutdated(row);
  }

  /** Keeps a row in sight though its publisher lets go: until it is replaced or retired, or for `graceMs`. */
  orphan(row: Row): void {
    if (!row.isVisible || row.isOrphan) return;
    row.isOrphan = true;
    row.holds++;
    this.#orphans.set(
      row,
      this.#clock.after(this.#graceMs, () => this.#table.hide(row, 'unreachable')),
    );
    row.onHidden = () => {
      this.#orphans.get(row)?.cancel();
      this.#orphans.delete(row);
      row.isOutdated = true;
      this.#table.release(row);
    };
  }

  /** A node has come to another broker, which has sent here all of its states that are wanted, but for those `bequeathed` to an heir. */
  nodeMoved(nodeId: string, incarnation: number, serials: readonly number[], bequeathed: readonly number[] = []): void {
    if (incarnation < (this.#incarnations.get(nodeId) ?? 0)) return;
    this.#incarnations.set(nodeId, incarnation);
    this.#arrivals.set(nodeId, { brought: new Set(serials), bequeathed: new Set(bequeathed) });
    this.#sweep.soon();
  }

  /** The same for one state that has a new holder. */
  stateMoved(topic: string, key: string, line: string, term: number): void {
    const name = nameOf(topic, key, line);
    this.#terms.set(name, Math.max(term, this.#terms.get(name) ?? 0));
    const row = this.#table.find(topic, key);
    if (row && this.#isOutdated(row)) this.#retire(row, 'out-of-view');
  }

  /** A peer that was cut off has not heard of those holders, which may be gone by now, and its own still stand. */
  forgetTerms(): void {
    this.#terms.age();
    this.#terms.age();
  }

  close(): void {
    this.#sweep.cancel();
    this.#incarnations.close();
    this.#terms.close();
    for (const row of this.#orphans.keys()) this.#table.hide(row, 'unreachable');
  }

  #isOutdated(row: Row): boolean {
    if (row.incarnation < (this.#incarnations.get(row.from.nodeId) ?? 0)) return true;
    return !this.#terms.isEmpty && row.term < (this.#terms.get(nameOf(row.topic, row.key, row.line)) ?? 0);
  }

  #retireArrivals(): void {
    for (const row of this.#table.rows) {
      const arrival = row?.isVisible && this.#arrivals.get(row.from.nodeId);
      if (!arrival || !this.#isOutdated(row)) continue;
      if (arrival.bequeathed.has(row.serial)) this.orphan(row);
      else this.#retire(row, arrival.brought.has(row.serial) ? 'out-of-view' : 'destroyed');
    }
    this.#arrivals.clear();
  }

  #retire(row: Row, reason: LeaveReason): void {
    row.isOutdated = true;
    this.#table.hide(row, reason);
  }
}

function nameOf(topic: string, key: string, line: string): string {
  return addressOf(line, addressOf(topic, key));
}
