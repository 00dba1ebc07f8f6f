import { type Box, holdsBox } from '../../base/box.js';
import { type Clock, every, type Timer } from '../../base/clock.js';
import type { Condition } from '../../protocol/pubsub/filter.js';
import { addressOf } from '../../protocol/pubsub/keys.js';
import type { Feed } from '../state/feed.js';
import type { BrokerWatch } from '../state/watch.js';
import { type SummaryChange, type SummaryEntry, Wants } from './summary-entries.js';

interface Applied {
  readonly watch: BrokerWatch | undefined;
  readonly withdraw: (() => void) | undefined;
}

/** A followed state is sent to a peer that has not asked for it for so many periods, unless one ends with no such state here. */
const [EXPECT_PERIODS, EXPECT_MS] = [25, 200];

/** Applies a peer's summary. Its entries for events go to the routing, and its entries for states become watches. */
export class PeerSummary {
  readonly #clock: Clock;
  readonly #feed: Feed;
  readonly #learn: (topic: string, filter: readonly Condition[]) => () => void;
  readonly #applied = new Map<number, Applied>();
  readonly #boxes = new Set<BrokerWatch>();
  readonly #followers = new Set<BrokerWatch>();
  readonly #expected = new Map<string, { readonly watch: BrokerWatch; readonly timer: Timer }>();
  #haveBoxesChanged = false;

  constructor(clock: Clock, feed: Feed, learn: (topic: string, filter: readonly Condition[]) => () => void) {
    this.#clock = clock;
    this.#feed = feed;
    this.#learn = learn;
  }

  apply({ entries }: SummaryChange): void {
    for (const [id, entry] of entries) {
      const old = this.#applied.get(id);
      if (entry) this.#applied.set(id, this.#add(id, entry));
      else this.#applied.delete(id);
      if (old) this.#remove(old);
    }
    if (this.#haveBoxesChanged) for (const watch of this.#followers) watch.place(true);
    this.#haveBoxesChanged = false;
  }

  /** The key's home says that the peer follows it. So the state is sent as if the peer's entry had come already. */
  expectFollower(topic: string, key: string): void {
    const address = addressOf(topic, key);
    this.#stopExpecting(address);
    const watch = this.#feed.open(0, { topic, filter: [], follow: key });
    let periods = 0;
    const timer = every(this.#clock, EXPECT_MS, () => {
      if (!watch.followed || ++periods === EXPECT_PERIODS) this.#stopExpecting(address);
    });
    this.#expected.set(address, { watch, timer });
    watch.place(true);
  }

  clear(): void {
    for (const address of this.#expected.keys()) this.#stopExpecting(address);
    for (const applied of this.#applied.values()) this.#remove(applied);
    this.#applied.clear();
  }

  #add(id: number, { wants, spec }: SummaryEntry): Applied {
    const withdraw = wants & Wants.Events ? this.#learn(spec.topic, spec.filter) : undefined;
    if (!(wants & Wants.States)) return { watch: undefined, withdraw };
    const watch = this.#feed.open(id, spec);
    if (spec.follow !== undefined) this.#stopExpecting(addressOf(spec.topic, spec.follow));
    if (watch.area.hasFocus) {
      watch.isCovered = (box) => this.#covers(watch, box);
      this.#followers.add(watch);
    } else if (watch.area.isPlain && watch.area.axes.length === 2) {
      this.#boxes.add(watch);
      this.#haveBoxesChanged = true;
    }
    watch.place(true);
    return { watch, withdraw };
  }

  #stopExpecting(address: string): void {
    const expected = this.#expected.get(address);
    if (!expected) return;
    this.#expected.delete(address);
    expected.timer.cancel();
    this.#feed.close(expected.watch);
  }

  #remove({ watch, withdraw }: Applied): void {
    withdraw?.();
    if (!watch) return;
    this.#feed.close(watch);
    this.#followers.delete(watch);
    if (this.#boxes.delete(watch)) this.#haveBoxesChanged = true;
  }

  /**
   * Whether one of the peer's boxes already contains the area round a followed state. It nearly always does, and then
   * the watch that follows the state need not search.
   */
  #covers({ area }: BrokerWatch, box: Box): boolean {
    for (const { area: other } of this.#boxes) {
      const isSameSpace = other.spec.topic === area.spec.topic && other.axes.every((name, i) => name === area.axes[i]);
      if (isSameSpace && holdsBox(other, box)) return true;
    }
    return false;
  }
}
