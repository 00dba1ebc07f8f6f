// A game server's halo, and what the server is charged for it.
import type { Box } from '../../base/box.js';
import type { Summary } from '../overlay/summary.js';
import { Wants } from '../overlay/summary-entries.js';
import type { HaloWatch } from '../state/halo-watch.js';
import type { Row } from '../state/row.js';
import type { Downlink } from './downlink.js';

const AXES = ['x', 'y'] as const;
/** Roughly the memory for a master with no other near it, which is the most that one takes. */
const MASTER_BYTES = 1536;

/**
 * Keeps a halo round each of a node's own states on one topic, with no message from the node. A state for which the
 * node has no room gets no halo until there is room.
 */
export class HaloWatches {
  readonly topic: string;
  readonly range: number;
  readonly #downlink: Downlink;
  readonly #watch: HaloWatch;
  /** The states that have no halo yet, oldest first. */
  readonly #waiting: Set<Row>;

  /** `rows` are the node's states. The new halo replaces `former`, and a row that both halos hold does not leave. */
  constructor(
    downlink: Downlink,
    summary: Summary | undefined,
    { id, topic, range }: { id: number; topic: string; range: number },
    rows: Iterable<Row>,
    former?: HaloWatches,
  ) {
    this.range = range;
    this.#downlink = downlink;
    this.topic = topic;
    const share = summary && ((box: Box) => summary.addBox(Wants.States, topic, AXES, box));
    this.#watch = former ? former.#watch : downlink.feed.openHalo(id, { topic, range, host: downlink.peer, share });
    this.#waiting = former ? former.#waiting : new Set();
    if (former) this.#watch.setRange(range);
    else for (const row of rows) this.note(row, row.isVisible && !row.isOrphan);
  }

  note(row: Row, isHeld: boolean): void {
    if (row.topic !== this.topic) return;
    if (isHeld && !this.#watch.masters.has(row)) this.#waiting.add(row);
    else if (!isHeld && !this.#waiting.delete(row) && this.#watch.delete(row))
      this.#downlink.memory.views.giveBack(MASTER_BYTES);
    this.#admit();
  }

  close(): void {
    this.#waiting.clear();
    this.#downlink.feed.close(this.#watch);
    this.#downlink.memory.views.giveBack(MASTER_BYTES * this.#watch.masters.size);
  }

  readonly #admit = (): void => {
    const { memory } = this.#downlink;
    for (const row of this.#waiting) {
      if (memory.views.isSpent) {
        memory.noteViewsSpent(this.#admit);
        return;
      }
      memory.views.take(MASTER_BYTES);
      this.#waiting.delete(row);
      this.#watch.add(row);
    }
  };
}
