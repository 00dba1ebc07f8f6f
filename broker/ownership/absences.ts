import { CoalescedTask } from '../../base/coalesced-task.js';
import { heartbeatMs, peerHeartbeatMs } from '../../protocol/heartbeats.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { ABSENT, CUT_OFF } from '../../protocol/ownership/hosts.js';
import { attrField } from '../../protocol/pubsub/fields.js';
import type { Edge } from '../sessions/sessions.js';
import type { Row } from '../state/row.js';

/** Late enough to let a host reconnect or fail over, and early enough for its objects to be adopted before they go. */
const SHARE_OF_GRACE = 0.7;
const CHECKS_PER_GRACE = 25;
/** An idle node or peer that is well may let this many heartbeats go by. */
const USUAL_BEATS = 2;

/** Marks the states of hosts that are out of touch. Brokers know that anyway, so hosts need no heartbeat of their own. */
export class Absences {
  readonly #edge: Edge;
  readonly #rows = new Set<Row>();
  readonly #check: CoalescedTask;

  constructor(edge: Edge) {
    this.#edge = edge;
    this.#check = new CoalescedTask(edge.context.clock, () => this.#markAll());
  }

  /** A row has been shown or hidden. */
  note(row: Row): void {
    if (!row.topic.startsWith('$hosts:')) return;
    if (row.isVisible) this.#rows.add(row);
    else this.#rows.delete(row);
    if (this.#rows.size > 0) this.#schedule();
    else this.#check.cancel();
  }

  close(): void {
    this.#check.cancel();
  }

  #schedule(): void {
    this.#check.after(Math.max(10, this.#edge.context.settings.graceMs / CHECKS_PER_GRACE));
  }

  #markAll(): void {
    for (const row of this.#rows) {
      const [name, isOut] = [row.isLocal ? ABSENT : CUT_OFF, this.#isOut(row)];
      if (isOut === (row.get(name) === true)) continue;
      const change = { isWhole: false, isAbsolute: false, lanes: [], fields: [attrField(name, isOut || undefined)] };
      this.#edge.context.table.change(row, change, NO_LIMITS);
    }
    this.#schedule();
  }

  #isOut({ origin, from }: Row): boolean {
    const { context, sessions } = this.#edge;
    const { graceMs } = context.settings;
    const isLong = (beats: number, periodMs: number): boolean =>
      beats > USUAL_BEATS && beats * periodMs > SHARE_OF_GRACE * graceMs;
    if (origin) return isLong(origin.quietBeats, peerHeartbeatMs(graceMs));
    const session = sessions.get(from.nodeId);
    if (session?.connection) return isLong(session.health.quietBeats, heartbeatMs(graceMs));
    return session !== undefined && context.clock.now() - session.detachedAt >= SHARE_OF_GRACE * graceMs;
  }
}
