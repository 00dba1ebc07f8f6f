import { WatchInterest } from '../overlay/interest.js';
import type { Share, Summary } from '../overlay/summary.js';
import type { Row } from '../state/row.js';
import type { BrokerWatch } from '../state/watch.js';
import { WatchGroup } from '../state/watch-group.js';
import type { Downlink } from './downlink.js';

const AXES = ['x', 'y'] as const;

/**
 * A game server's halo: a watch round each of its own states on one topic. The watches open, move and close with those
 * states, with no message from the node.
 */
export class HaloWatches {
  readonly topic: string;
  readonly range: number;
  readonly #downlink: Downlink;
  readonly #summary: Summary | undefined;
  readonly #group: WatchGroup;
  readonly #watches = new Map<Row, { watch: BrokerWatch; share: Share | undefined }>();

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
    this.#summary = summary;
    this.topic = topic;
    this.#group = former ? former.#group : new WatchGroup(id, downlink.peer);
    downlink.feed.groups.add(this.#group);
    for (const row of rows) this.note(row, row.isVisible && !row.isOrphan);
    if (former) former.#closeWatches();
  }

  note(row: Row, isHeld: boolean): void {
    const { feed } = this.#downlink;
    const known = this.#watches.get(row);
    if (known && !isHeld) {
      this.#watches.delete(row);
      known.share?.release();
      feed.close(known.watch);
    } else if (!known && isHeld && row.topic === this.topic) {
      const spec = { topic: row.topic, filter: [], axes: AXES, follow: row.key, range: this.range };
      const watch = feed.open(this.#group.id, spec, this.#group);
      this.#watches.set(row, { watch, share: this.#summary && new WatchInterest(this.#summary, watch) });
      watch.place(true);
    }
  }

  close(): void {
    this.#closeWatches();
    this.#downlink.feed.groups.delete(this.#group);
  }

  #closeWatches(): void {
    for (const row of this.#watches.keys()) this.note(row, false);
  }
}
