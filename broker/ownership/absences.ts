import { CoalescedTask } from '../../base/coalesced-task.js';
import { heartbeatMs, peerHeartbeatMs } from '../../protocol/heartbeats.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { ABSENT, CUT_OFF } from '../../protocol/ownership/hosts.js';
import { attrField } from '../../protocol/pubsub/fields.js';
import type { BrokerContext } from '../context.js';
import type { Row } from '../state/row.js';
import type { StateTable } from '../state/table.js';
import type { Publishers } from './publishers.js';

/**
 * A host is marked after this share of `graceMs`: late enough to let it reconnect or fail over, and early enough for
 * its objects to be adopted before they are removed.
 */
const SHARE_OF_GRACE = 0.7;
const CHECKS_PER_GRACE = 25;
/** A healthy node or peer broker that is idle may let this many heartbeats go by without sending anything. */
export const USUAL_BEATS = 2;

/**
 * Sets an attribute on the state of each host that is out of touch, which tells its standbys to adopt its objects. Brokers
 * track who is silent anyway, so hosts need no heartbeat of their own.
 */
export class Absences {
  readonly #context: BrokerContext;
  readonly #table: StateTable;
  readonly #publishers: Publishers;
  readonly #rows = new Set<Row>();
  readonly #check: CoalescedTask;

  constructor(context: BrokerContext, table: StateTable, publishers: Publishers) {
    this.#context = context;
    this.#table = table;
    this.#publishers = publishers;
    this.#check = new CoalescedTask(context.clock, () => this.#markAll());
    table.visibilityListeners.add(this.#note);
  }

  close(): void {
    this.#table.visibilityListeners.delete(this.#note);
    this.#check.cancel();
  }

  readonly #note = (row: Row): void => {
    if (!row.topic.startsWith('$hosts:')) return;
    if (row.isVisible) this.#rows.add(row);
    else this.#rows.delete(row);
    if (this.#rows.size > 0) this.#schedule();
    else this.#check.cancel();
  };

  #schedule(): void {
    this.#check.after(Math.max(10, this.#context.settings.graceMs / CHECKS_PER_GRACE));
  }

  #markAll(): void {
    for (const row of this.#rows) {
      const [name, isOut] = [row.isLocal ? ABSENT : CUT_OFF, this.#isOutOfTouch(row)];
      if (isOut === (row.get(name) === true)) continue;
      const change = { isWhole: false, isAbsolute: false, lanes: [], fields: [attrField(name, isOut || undefined)] };
      this.#table.change(row, change, NO_LIMITS);
    }
    this.#schedule();
  }

  #isOutOfTouch({ origin, from }: Row): boolean {
    const { clock, settings } = this.#context;
    const { graceMs } = settings;
    const isLong = (beats: number, periodMs: number): boolean =>
      beats > USUAL_BEATS && beats * periodMs > SHARE_OF_GRACE * graceMs;
    if (origin) return isLong(origin.quietBeats, peerHeartbeatMs(graceMs));
    const node = this.#publishers.get(from.nodeId);
    if (node?.isConnected) return isLong(node.quietBeats, heartbeatMs(graceMs));
    return node !== undefined && clock.now() - node.detachedAtMs >= SHARE_OF_GRACE * graceMs;
  }
}
