// Receipts: acknowledgements that travel back through the DR-tree to each event's origin.

import type { Clock } from '../../../base/clock.js';
import { CoalescedTask } from '../../../base/coalesced-task.js';
import type { Receipt, SendControl } from './messages.js';
import { Outstanding } from './outstanding.js';

/** One origin's events on their way through this peer in one direction. They all come from one neighbour. */
export interface Flow {
  readonly origin: string;
  readonly isDown: boolean;
  /** The neighbour from which the events come, or `undefined` at the origin. */
  readonly from: string | undefined;
  readonly onward: Outstanding;
  taken: number;
  reported: number;
}

/** Receipts gather for this long at each hop. */
const GATHER_MS = 5;

/**
 * Tells each origin up to which number its events have all arrived. The reports go back along the paths that the events
 * took in one tree.
 */
export class Receipts {
  readonly #treeId: number;
  readonly #send: SendControl;
  readonly #arrived: (number: number) => void;
  readonly #report: CoalescedTask;
  /**
   * The flows going up and those going down, by origin. Under the `double-wave` strategy an event climbs to the root
   * and then descends, so it may pass this peer in both directions.
   */
  readonly #up = new Map<string, Flow>();
  readonly #down = new Map<string, Flow>();
  readonly #due = new Set<Flow>();
  #isClosed = false;

  constructor(clock: Clock, treeId: number, send: SendControl, arrived: (number: number) => void) {
    this.#treeId = treeId;
    this.#send = send;
    this.#arrived = arrived;
    this.#report = new CoalescedTask(clock, () => this.#sendReports());
  }

  /**
   * Notes an event that passes this peer. The caller must record in the flow's `onward` each peer to which it passes
   * the event.
   */
  take(origin: string, isDown: boolean, from: string | undefined, number: number): Flow {
    const flows = isDown ? this.#down : this.#up;
    const flow = flows.get(origin) ?? {
      origin,
      isDown,
      from,
      onward: new Outstanding(),
      taken: 0,
      reported: number - 1,
    };
    flows.set(origin, flow);
    flow.taken = number;
    this.#reportSoon(flow);
    return flow;
  }

  hear(from: string, receipts: readonly Receipt[]): void {
    for (const [origin, isDown, number] of receipts) {
      const flow = (isDown && this.#down.get(origin)) || this.#up.get(origin);
      if (flow) this.acknowledged(flow, from, number);
    }
  }

  acknowledged(flow: Flow, by: string, number: number): void {
    flow.onward.acknowledged(by, number);
    this.#reportSoon(flow);
  }

  close(): void {
    this.#isClosed = true;
    this.#report.cancel();
  }

  #reportSoon(flow: Flow): void {
    if (this.#isClosed) return;
    this.#due.add(flow);
    this.#report.after(GATHER_MS);
  }

  #sendReports(): void {
    const reports = new Map<string | undefined, Receipt[]>();
    for (const flow of this.#due) {
      const { origin, isDown, from, onward } = flow;
      const number = Math.min(flow.taken, onward.doneThrough);
      if (onward.isEmpty) (isDown ? this.#down : this.#up).delete(origin);
      if (number <= flow.reported) continue;
      flow.reported = number;
      const receipt = [origin, isDown, number] as const;
      if (!reports.get(from)?.push(receipt)) reports.set(from, [receipt]);
    }
    this.#due.clear();
    for (const [to, receipts] of reports) {
      if (to === undefined) this.#arrived(receipts[0][2]);
      else this.#send(to, { kind: 'receipts', epoch: this.#treeId, receipts });
    }
  }
}
