// Keeps each of a feed's slots carrying the properties that any of its watches wants, and no others.

import type { FrameWriter } from '../../protocol/pubsub/records.js';
import { isSameProjection, NO_PROPS } from './censored-slots.js';
import { Cost } from './costs.js';
import type { Row } from './row.js';
import type { SearchResult } from './search-result.js';
import type { Projection, Slots } from './slots.js';
import type { Turn } from './turn.js';
import { Unions } from './unions.js';
import type { ViewRoom } from './view-room.js';
import type { BrokerWatch, WatchOwner } from './watch.js';

/** The `Feed`. */
interface Owner extends WatchOwner {
  readonly watches: ReadonlySet<BrokerWatch>;
  readonly isLagging: boolean;
  watchesOn(topic: string): BrokerWatch[];
}

/** Takes a slot out of a watch, and adds it to `parted`. */
type Part = (watch: BrokerWatch, slot: number, out: FrameWriter) => void;

export class Projections {
  readonly #feed: Owner;
  readonly #slots: Slots;
  readonly #parted: ReadonlySet<number>;
  readonly #part: Part;
  readonly #turn: Turn | undefined;
  /** Watches whose `props` have changed. */
  readonly #changed = new Set<BrokerWatch>();
  readonly #room: ViewRoom<BrokerWatch> | undefined;
  #unions: Unions | undefined;
  #isUsed = false;

  constructor(
    feed: Owner,
    slots: Slots,
    parted: ReadonlySet<number>,
    part: Part,
    turn: Turn | undefined,
    room: ViewRoom<BrokerWatch> | undefined,
  ) {
    this.#room = room;
    this.#feed = feed;
    this.#slots = slots;
    this.#parted = parted;
    this.#part = part;
    this.#turn = turn;
  }

  get hasChanges(): boolean {
    return this.#changed.size > 0;
  }

  /**
   * A watch that awaits its turn could keep its properties coming, by way of another watch, for a row that it may no
   * longer show. While this is true, such rows are first taken out of it.
   */
  get mayLeak(): boolean {
    return this.#isUsed && this.#feed.isLagging;
  }

  /** A watch has been opened, or has been updated from the properties `before`. */
  note(watch: BrokerWatch, before: Projection): void {
    if (!isSameProjection(before, watch.props)) this.#changed.add(watch);
    this.#isUsed ||= watch.props !== undefined;
  }

  forget(watch: BrokerWatch): void {
    this.#changed.delete(watch);
  }

  /** A watch with these `props` has joined a slot that another holds. */
  widen(slot: number, props: Projection, out: FrameWriter): void {
    const before = this.#slots.projectionAt(slot);
    this.#slots.project(slot, before && props && this.#shared.of([before, props]), out);
  }

  /** See `mayLeak`. Comes before a sweep sends what its search has found. */
  partAheadOfSweep(watch: BrokerWatch, found: SearchResult, rows: readonly Row[], out: FrameWriter): void {
    const slots = this.#slots;
    for (const id of found.ids.subarray(0, found.count)) {
      const slot = slots.of(rows[id]);
      if (slot === undefined || isSameProjection(slots.projectionAt(slot), watch.props)) continue;
      this.#partUnshown(slot, out);
      if (this.#parted.has(slot)) this.#reproject(slot, out);
    }
  }

  /** Likewise, before `settle` sends slots whole with other properties. */
  partAheadOfSettling(out: FrameWriter): void {
    for (const watch of this.#changed) for (const slot of watch.members.toArray()) this.#partUnshown(slot, out);
    for (const slot of this.#parted) if (this.#slots.uses[slot] > 0) this.#partUnshown(slot, out);
  }

  /** Sends afresh the slots whose watches have changed their `props`, or have become fewer. */
  settle(out: FrameWriter): void {
    if (!this.#isUsed) return;
    for (const watch of this.#changed) for (const slot of watch.members.toArray()) this.#reproject(slot, out);
    this.#changed.clear();
    for (const slot of this.#parted) if (this.#slots.uses[slot] > 0) this.#reproject(slot, out);
  }

  /** Takes a slot out of the watches that await their turn, if they may no longer show its row. */
  #partUnshown(slot: number, out: FrameWriter): void {
    const row = this.#slots.rowAt(slot);
    if (!row.isVisible) return;
    const { watches } = this.#feed;
    this.#turn?.charge(watches.size * Cost.Member);
    for (const watch of watches) {
      if (!watch.isAwake || !watch.has(slot)) continue;
      this.#turn?.charge(Cost.Touch + (watch.area.gate?.costNs(1) ?? 0));
      if (!watch.mayShow(row)) this.#part(watch, slot, out);
    }
  }

  #reproject(slot: number, out: FrameWriter): void {
    const [feed, slots] = [this.#feed, this.#slots];
    const row = slots.rowAt(slot);
    // A row that has gone is only waiting for its watches' turns, and its last write is not for all of them to see.
    if (feed.isLagging && !row.isVisible) return;
    const watches = feed.watchesOn(row.topic);
    this.#turn?.charge(watches.length * Cost.Member + slots.uses[slot] * Cost.Projection);
    const holders = watches.filter((watch) => watch.has(slot));
    const parts = holders.flatMap(({ props }) => (props ? [props] : []));
    if (holders.length === 0) slots.project(slot, NO_PROPS, out);
    else if (parts.length < holders.length) slots.project(slot, undefined, out);
    else if (this.#shared.hasRoomFor(parts)) slots.project(slot, this.#shared.of(parts), out);
    else {
      for (const watch of holders.slice(1)) {
        this.#part(watch, slot, out);
        this.#room?.noteLacking(watch);
      }
      slots.project(slot, parts[0], out);
    }
  }

  get #shared(): Unions {
    this.#unions ??= new Unions(this.#feed.receiver.memory?.views);
    return this.#unions;
  }
}
