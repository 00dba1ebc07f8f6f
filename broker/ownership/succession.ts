import type { Clock, Timer } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import { stateWeight } from '../../protocol/limits.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import type { BrokerContext } from '../context.js';
import type { Poll, Polls } from '../overlay/polls.js';
import type { Quota } from '../state/node-memory.js';
import type { Row } from '../state/row.js';
import type { StateTable } from '../state/table.js';
import type { Generations } from './generations.js';
import { OutdatedRows } from './outdated-rows.js';
import { generationOfRow, lineageOfRow } from './rank.js';

/** Says that an object has passed to a successor, at this generation. */
type SuccessorNotice = readonly [topic: string, key: string, lineage: string, generation: number];

/**
 * Keeps a state in view while it is replaced by a later copy, because its node has moved to another broker or its
 * object has moved to another node. The drop of the old copy and the open of the new copy come over different links, so
 * the old copy stays visible, as an orphan, until the new copy's broker has been heard.
 */
export class Succession {
  readonly #table: StateTable;
  readonly #generations: Generations;
  readonly #clock: Clock;
  readonly #graceMs: number;
  readonly #sendToPeers: () => void;
  readonly #successors: Poll<SuccessorNotice, null>;
  readonly #orphans = new Map<Row, Timer>();
  /**
   * For each node that has just changed broker, the serials of the states that it brought along and of those that it
   * transferred. One pass over the table serves all these nodes.
   */
  readonly #arrivals = new Map<string, { brought: ReadonlySet<number>; transferred: ReadonlySet<number> }>();
  readonly #sweep: CoalescedTask;
  readonly #outdated: OutdatedRows;

  constructor(
    { clock, settings }: BrokerContext,
    table: StateTable,
    generations: Generations,
    polls: Polls,
    sendToPeers: () => void,
  ) {
    this.#sendToPeers = sendToPeers;
    this.#table = table;
    this.#generations = generations;
    this.#clock = clock;
    this.#graceMs = settings.graceMs;
    // 'heir' is the wire's word for a successor: the node that has taken over an object.
    this.#successors = polls.define('heir', (notice) => this.#ownerChanged(...notice));
    this.#sweep = new CoalescedTask(clock, () => this.#retireOldCopies());
    this.#outdated = new OutdatedRows(clock, table, settings.graceMs);
  }

  /**
   * Keeps a row visible though its publisher drops it: until it is replaced or retired, or for `graceMs`. Given a
   * `quota`, it does so only if that has room for the row.
   */
  orphan(row: Row, quota?: Quota): void {
    if (!row.isVisible || row.isOrphan) return;
    const bytes = stateWeight(row) + row.fields.weight;
    if (quota?.tryTake(bytes) === false) return;
    row.isOrphan = true;
    row.refCount++;
    this.#orphans.set(
      row,
      this.#clock.after(this.#graceMs, () => this.#table.hide(row, 'unreachable')),
    );
    row.onHidden = () => {
      this.#orphans.get(row)?.cancel();
      if (this.#orphans.delete(row)) quota?.giveBack(bytes);
      row.isOutdated = true;
      this.#table.release(row);
    };
  }

  /**
   * A node is at a new broker, which has sent this broker all of the node's states that it wants. `serials` lists the
   * states that the node still has, and `transferred` those that now have another owner.
   */
  nodeMoved(
    nodeId: string,
    incarnation: number,
    serials: readonly number[],
    transferred: readonly number[] = [],
  ): void {
    if (!this.#generations.noteIncarnation(nodeId, incarnation)) return;
    this.#arrivals.set(nodeId, { brought: new Set(serials), transferred: new Set(transferred) });
    this.#sweep.soon();
  }

  /**
   * Tells every broker that the row's object has a new owner, so that brokers which are not sent the new copy still
   * drop the old one.
   */
  announceSuccessor(row: Row): void {
    const generation = generationOfRow(row);
    if (generation === 0) return;
    const notice: SuccessorNotice = [row.topic, row.key, lineageOfRow(row), generation];
    this.#ownerChanged(...notice);
    this.#successors.tell(notice);
    // A copy that was destroyed before the next batch would never be sent, and the old one would leave as out of view.
    this.#sendToPeers();
  }

  close(): void {
    this.#sweep.cancel();
    this.#outdated.close();
    for (const row of this.#orphans.keys()) this.#table.hide(row, 'unreachable');
  }

  #ownerChanged(topic: string, key: string, lineage: string, generation: number): void {
    this.#generations.noteGeneration(topic, key, lineage, generation);
    const row = this.#table.find(topic, key);
    if (row && this.#generations.isOutdated(row)) this.#retire(row, 'out-of-view');
  }

  #retireOldCopies(): void {
    for (const row of this.#table.rows) {
      const arrival = row?.isVisible && this.#arrivals.get(row.from.nodeId);
      if (!arrival || !this.#generations.isOutdated(row)) continue;
      if (arrival.transferred.has(row.serial)) this.orphan(row);
      else this.#retire(row, arrival.brought.has(row.serial) ? 'out-of-view' : 'destroyed');
    }
    this.#arrivals.clear();
  }

  #retire(row: Row, reason: LeaveReason): void {
    this.#table.markOutdated(row);
    this.#table.hide(row, reason);
  }
}
