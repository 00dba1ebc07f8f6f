import { WatchInterest } from '../overlay/interest.js';
import type { Share, Summary } from '../overlay/summary.js';
import type { Row } from '../state/row.js';
import type { Watch } from '../state/watch.js';
import { WatchGroup } from '../state/watch-group.js';
import type { Session } from './session.js';

const AXES = ['x', 'y'] as const;

/** A watch round each of a node's own states on one topic. They come, move and go with those states, with no message. */
export class Halo {
  readonly topic: string;
  readonly range: number;
  readonly #session: Session;
  readonly #summary: Summary | undefined;
  readonly #group: WatchGroup;
  readonly #watches = new Map<Row, { watch: Watch; share: Share | undefined }>();

  /** It takes the place of `former`, with no leave for what both hold. */
  constructor(session: Session, summary: Summary | undefined, id: number, topic: string, range: number, former?: Halo) {
    this.range = range;
    this.#session = session;
    this.#summary = summary;
    this.topic = topic;
    this.#group = former ? former.#group : new WatchGroup(id, session.peer);
    session.feed.groups.add(this.#group);
    for (const row of session.states.rows) this.note(row, row.isVisible && !row.isOrphan);
    if (former) former.#closeWatches();
  }

  note(row: Row, isHeld: boolean): void {
    const { feed } = this.#session;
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
    this.#session.feed.groups.delete(this.#group);
  }

  #closeWatches(): void {
    for (const row of this.#watches.keys()) this.note(row, false);
  }
}
