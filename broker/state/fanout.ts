import type { Clock } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import type { EventBody, Peer } from '../../protocol/pubsub/events.js';
import type { TopicPolicy } from './gate.js';
import type { Bucket } from './partition.js';
import type { Row } from './row.js';
import type { Stage } from './stage.js';
import { Stream } from './stream.js';
import type { StateTable, TableListener } from './table.js';
import { SearchResult, type Watch } from './watch.js';
import { WatchedTopic } from './watched-topic.js';

export interface TickReceiver {
  /** Who the receiver is, if it is a node. */
  readonly peer?: Peer;
  /** Writes the receiver's feed, or skips it. It must not change the table. */
  tick(timeMs: number): void;
}

interface Wakeful {
  isAwake: boolean;
  readonly receiver: TickReceiver;
}

/**
 * The tick. A change wakes the watches over its bucket, and a watch wakes its feed, so rows and watches at rest cost
 * nothing; when all are at rest there is not even a timer.
 */
export class Fanout<R extends TickReceiver> implements TableListener {
  readonly stream: Stream;
  readonly found = new SearchResult();
  /** Peers are sent only this broker's own rows. */
  readonly isForPeers: boolean;
  policyOf: (topic: string) => TopicPolicy | undefined = () => undefined;
  stageFor: (watch: Watch, policy: TopicPolicy | undefined) => Stage | undefined = () => undefined;
  onTicked: ((startMs: number) => void) | undefined;
  /** With nothing to send but changes, only every so many periods have a tick: the last before each multiple of that. */
  stride = 1;
  ticks = 0;
  watchCount = 0;
  readonly #clock: Clock;
  readonly #periodMs: number;
  readonly #tick: CoalescedTask;
  readonly #topics = new Map<string, WatchedTopic<Watch>>();
  #awake: Wakeful[] = [];
  #dueAt = 0;
  #lastDueAt = 0;
  #isPutOff = false;
  #isTicking = false;
  #isClosed = false;

  constructor(table: StateTable, clock: Clock, periodMs: number, isForPeers: boolean) {
    this.stream = new Stream(table, isForPeers);
    this.isForPeers = isForPeers;
    this.#clock = clock;
    this.#periodMs = periodMs;
    this.#tick = new CoalescedTask(clock, () => this.tick());
    table.listeners.push(this);
  }

  changed(row: Row): void {
    if ((row.isLocal || !this.isForPeers) && this.stream.mark(row)) this.#schedule(this.stride);
  }

  wake(feed: Wakeful): void {
    if (feed.isAwake) return;
    feed.isAwake = true;
    this.#awake.push(feed);
    if (!this.#isTicking) this.#schedule(1);
  }

  acquire(name: string): WatchedTopic<Watch> {
    const topic = this.#topics.get(name) ?? new WatchedTopic<Watch>(name, this.stream.table, this.isForPeers);
    this.#topics.set(name, topic);
    topic.watchCount++;
    this.watchCount++;
    return topic;
  }

  release(name: string): void {
    const topic = this.#topics.get(name);
    this.watchCount--;
    if (topic && --topic.watchCount === 0) this.#topics.delete(name);
  }

  /** Visits each watch that hears an event, once. */
  hear(event: EventBody, visit: (receiver: R, watchId: number) => void): void {
    const { topic, attrs, extent } = event;
    const partitions = this.#topics.get(topic)?.partitions;
    if (!partitions) return;
    const hearers = new Set<Watch>();
    for (const { scheme, buckets } of partitions) {
      for (const { watches } of scheme.near(buckets, attrs, extent ?? 0)) {
        for (const watch of watches) if (watch.area.hears(event)) hearers.add(watch);
      }
    }
    for (const { owner, id } of hearers) visit(owner.receiver as R, id);
  }

  tick(): void {
    this.#isTicking = true;
    this.ticks++;
    this.#lastDueAt = this.#dueAt;
    const startMs = this.#clock.now();
    // The time that it was due at, unless it is a whole tick late, so that timers' jitter stays out of rates and smoothing.
    const timeMs = Math.max(this.#dueAt, Math.floor(startMs / this.#periodMs) * this.#periodMs);
    const rows = this.stream.beginTick(timeMs);
    const dirty = this.#index(rows);
    const feeds = this.#awake;
    this.#awake = [];
    for (const feed of feeds) {
      feed.isAwake = false;
      feed.receiver.tick(timeMs);
    }
    for (const bucket of dirty) {
      bucket.changed.length = 0;
      bucket.partition.prune(bucket);
    }
    this.stream.endTick(rows);
    this.#isTicking = false;
    this.onTicked?.(startMs);
    if (this.#awake.length > 0) this.#schedule(1);
  }

  close(): void {
    this.#isClosed = true;
    this.#tick.cancel();
  }

  /** Files the changed rows, moves the watches that follow them, and wakes those that may be concerned. */
  #index(rows: readonly Row[]): Bucket<Watch>[] {
    const dirty: Bucket<Watch>[] = [];
    for (const row of rows) {
      const topic = this.#topics.get(row.topic);
      if (!topic) continue;
      for (const partition of topic.partitions) partition.file(row, dirty);
      const followers = topic.followers.get(row.key);
      if (followers) for (const watch of followers) watch.place();
    }
    for (const { watches } of dirty) for (const watch of watches) if (!watch.isAwake) watch.owner.wake(watch);
    return dirty;
  }

  /** Ticks fall on multiples of the period, so they keep their rate however long each takes. */
  #schedule(stride: number): void {
    if (this.#isClosed || (this.#tick.isDue && !(this.#isPutOff && stride === 1))) return;
    const now = this.#clock.now();
    const period = this.#periodMs;
    // A timer may fire a little early, which must not bring the same tick twice.
    const nextAt = Math.max(this.#lastDueAt + period, (Math.floor(now / period) + 1) * period);
    const skipped = stride - 1 - (Math.round(nextAt / period) % stride);
    this.#isPutOff = skipped > 0;
    this.#dueAt = nextAt + skipped * period;
    this.#tick.cancel();
    this.#tick.after(this.#dueAt - now);
  }
}
