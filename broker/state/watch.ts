// A watch, as the broker keeps it.

import { withRoom } from '../../base/arrays.js';
import type { Box } from '../../base/box.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { matches } from '../../protocol/pubsub/filter.js';
import { MAX_KEYS, UNSORTED } from '../matching/scheme.js';
import { Area, Grade } from './area.js';
import type { ConfinedSpec } from './confinement.js';
import type { Gate } from './gate.js';
import { Invitations } from './invitations.js';
import type { Bucket, Partition } from './partition.js';
import type { Row } from './row.js';
import type { SearchResult } from './search-result.js';
import type { Stage } from './stage.js';
import type { StateTable } from './table.js';
import type { TopicPolicy } from './topic-policy.js';
import type { WatchGroup } from './watch-group.js';
import type { WatchedTopic } from './watched-topic.js';

/** The `Feed` that a watch belongs to. */
export interface WatchOwner {
  /** Whom the watch serves. Only a node has a `peer`. */
  readonly receiver: { readonly peer?: Peer };
  wake(watch: BrokerWatch): void;
}

/** One watch in the broker: its area, the buckets that the area overlaps, and which of its feed's slots it holds. */
export class BrokerWatch {
  readonly id: number;
  readonly owner: WatchOwner;
  area: Area;
  props: ReadonlySet<string> | undefined;
  buckets: readonly Bucket<BrokerWatch>[] = [];
  followed: Row | undefined;
  stage: Stage | undefined;
  group: WatchGroup | undefined;
  /**
   * The keys that the node held before it lost its connection. Until it has recovered, they may enter from the fringe
   * too.
   */
  formerKeys: ReadonlySet<string> | undefined;
  /** One bit for each slot of the feed, set if this watch holds the slot. */
  members = new Int32Array(2);
  isAwake = false;
  /**
   * If true, the watch must compare all rows in its area with the rows that it holds, since this tick's changes alone
   * would not bring it up to date.
   */
  mustSweep = true;
  /** Called whenever the area, or the row that it follows, may have changed. */
  onPlaced: (() => void) | undefined;
  /** Called when the followed row has been removed. The watch stays where it was. */
  onStranded: (() => void) | undefined;
  /**
   * Says whether other watches cover this watch's box. While they do, this watch holds only the row that it follows.
   */
  isCovered: ((box: Box) => boolean) | undefined;
  readonly invitations: Invitations | undefined;
  readonly isVolatile: boolean;
  readonly #gateFor: ((area: Area) => Gate | undefined) | undefined;
  readonly #topic: WatchedTopic<BrokerWatch>;
  #partition: Partition<BrokerWatch> | undefined;
  /**
   * The grid cells of the box's corners when `buckets` was last computed, or `undefined` if the watch looks at no
   * bucket.
   */
  #cells: number[] | undefined;
  /**
   * True if the partition has the same axes as the area, so that its buckets' points can be tested against the box
   * directly.
   */
  #isAligned = false;

  constructor(
    id: number,
    owner: WatchOwner,
    topic: WatchedTopic<BrokerWatch>,
    spec: ConfinedSpec,
    policy: TopicPolicy | undefined,
  ) {
    const { peer } = owner.receiver;
    this.#gateFor = policy && peer && ((area) => policy.gateFor(area, peer));
    this.invitations = policy?.invites ? new Invitations() : undefined;
    this.isVolatile = policy?.isVolatile ?? false;
    this.id = id;
    this.owner = owner;
    this.#topic = topic;
    this.area = new Area(spec, this.#gateFor);
    this.#attach();
  }

  /** A focus keeps its centre until it finds a new one, so that nothing flickers meanwhile. */
  update(spec: ConfinedSpec): void {
    const { area: old } = this;
    const partition = this.#partition;
    this.#detach();
    this.area = new Area(spec, this.#gateFor);
    const tiedTo = spec.confinement?.tiedTo;
    const mayStay = tiedTo === undefined || tiedTo === old.spec.confinement?.tiedTo;
    if (this.area.hasFocus && old.hasFocus && old.isSomewhere && mayStay) this.area.centreOn(old.centreX, old.centreY);
    this.#attach();
    // The old partition is released last, so that it is not rebuilt if the new spec uses it too.
    if (partition) this.#topic.release(partition);
  }

  /** Empties a watch that was told to follow a new key, once that key has turned out not to exist. */
  forgetCentre(): void {
    if (this.followed || !this.area.hasFocus) return;
    this.area.centreX = this.area.centreY = Number.NaN;
    this.place(true);
  }

  close(): void {
    this.#detach();
    if (this.#partition) this.#topic.release(this.#partition);
    this.#partition = undefined;
  }

  has(slot: number): boolean {
    return slot >> 5 < this.members.length && (this.members[slot >> 5] & (1 << slot)) !== 0;
  }

  toggle(slot: number): void {
    this.members = withRoom(this.members, (slot >> 5) + 1);
    this.members[slot >> 5] ^= 1 << slot;
  }

  /**
   * Between ticks, whether a held row's latest value may be sent. A change may have put the row behind a wall, or
   * outside what the node's token allows.
   */
  mayShow(row: Row): boolean {
    const { area } = this;
    const { confinement } = area.spec;
    if (!area.gate && !confinement) return true;
    if (row === this.followed) return confinement?.allows?.(row) !== false;
    return area.isSomewhere && area.keeps(row, area.grade(row));
  }

  /** Whether the watch would hold a row as it now stands, whatever its visibility. `isHeld` allows for the margin. */
  wouldHold(row: Row, isHeld: boolean): boolean {
    const { area } = this;
    const { follow, filter, confinement } = area.spec;
    if (!area.isSomewhere) {
      if (area.hasFocus || row.key !== follow) return false;
      return matches(filter, row) && confinement?.allows?.(row) !== false && confinement?.mayFollow?.(row) !== false;
    }
    // A game's rule judges by the viewer's own object, which the gate no longer has once that is deleted.
    const isFormerFocus = row.key === follow && row.deletion > 0;
    if (isFormerFocus) area.gate?.refocus(row);
    const grade = area.grade(row);
    const holds = isHeld ? area.keeps(row, grade) : grade === Grade.Inside;
    if (isFormerFocus) area.gate?.refocus(this.followed);
    return holds;
  }

  /** Moves the area to where its focus now is. */
  place(isForced = false): void {
    const { area } = this;
    const { follow, confinement } = area.spec;
    let focus = this.followed;
    if (follow !== undefined && (!this.followed?.isVisible || confinement?.mayFollow?.(this.followed) === false)) {
      const before = this.followed;
      const found = this.#topic.find(follow);
      focus = this.followed = found && confinement?.mayFollow?.(found) === false ? undefined : found;
      if (before && !focus) {
        // The watch comes to rest where the state was last written to be.
        const last = before.lastCopy;
        if (last && confinement?.mayFollow?.(last) !== false) focus = last;
        this.onStranded?.();
      }
    }
    const hasMoved = area.hasFocus && area.aim(focus);
    if (hasMoved || isForced) this.#lookAt(area.isSomewhere && !this.isCovered?.(area));
    const isRestaged = this.stage?.aim(focus);
    if (area.gate?.refocus(this.followed) || isRestaged || hasMoved || isForced || this.#cells === undefined) {
      this.mustSweep = true;
      this.owner.wake(this);
    }
    this.onPlaced?.();
  }

  /** Whether a sweep of the whole area is needed, or would cost no more than handling each changed row. */
  prefersSweep(): boolean {
    if (this.mustSweep || this.invitations || this.stage) return true;
    let balance = 0;
    for (const { changed, size } of this.buckets) balance += 8 * changed.length - size;
    return balance >= 0;
  }

  /** Finds every row that may be held. */
  search(table: StateTable, found: SearchResult): void {
    const { area, followed } = this;
    const rows = table.rows as readonly Row[];
    found.reset(rows.length);
    if (this.#cells === undefined) {
      const { filter, confinement } = area.spec;
      if (followed?.isVisible && matches(filter, followed) && confinement?.allows?.(followed) !== false)
        found.add(followed.id, Grade.Inside);
    } else if (this.#isAligned) this.#searchBox(rows, found);
    else
      for (const { ids, size } of this.buckets)
        for (const id of ids.subarray(0, size)) found.add(id, area.grade(rows[id]));
  }

  #searchBox(rows: readonly Row[], found: SearchResult): void {
    const { area, buckets } = this;
    const { x0, y0, x1, y1, isPlain } = area;
    const { marks, ids: foundIds } = found;
    let count = 0;
    for (let b = 0; b < buckets.length; b++) {
      const { ids, points, size } = buckets[b];
      const start = count;
      // This loop avoids a branch that the CPU could not predict: each index is written, and kept only if its point is
      // in the box.
      for (let i = 0; i < size; i++) {
        const x = points[2 * i];
        const y = points[2 * i + 1];
        foundIds[count] = i;
        count += +(x >= x0) & +(x <= x1) & +(y >= y0) & +(y <= y1);
      }
      const end = count;
      count = start;
      for (let k = start; k < end; k++) {
        const i = foundIds[k];
        const id = ids[i];
        const grade = isPlain ? Grade.Inside : area.gradeInBox(rows[id], points[2 * i], points[2 * i + 1]);
        if (grade === Grade.Outside) continue;
        marks[id] = found.stamp + grade;
        foundIds[count++] = id;
      }
    }
    found.count = count;
  }

  #attach(): void {
    const { area } = this;
    const { follow, props } = area.spec;
    this.props = props && new Set(props);
    this.followed = undefined;
    if (follow !== undefined) this.#topic.follow(follow, this);
    this.#partition = area.hasFocus || follow === undefined ? this.#topic.acquire(area.plan) : undefined;
    this.#isAligned = this.#partition?.scheme.axes.length === area.axes.length;
  }

  #detach(): void {
    const { follow } = this.area.spec;
    if (follow !== undefined) this.#topic.unfollow(follow, this);
    this.#lookAt(false);
  }

  /**
   * Registers the watch with the buckets that its area overlaps, or with none. Most moves stay within the same cells
   * and change nothing.
   */
  #lookAt(isLooking: boolean): void {
    const { area } = this;
    const partition = isLooking ? this.#partition : undefined;
    let cells: number[] | undefined;
    let buckets: Bucket<BrokerWatch>[] = [];
    if (partition) {
      const { scheme } = partition;
      const [a, b, c, d] = [scheme.column(area.x0), scheme.row(area.y0), scheme.column(area.x1), scheme.row(area.y1)];
      const old = this.#cells;
      if (old && old[0] === a && old[1] === b && old[2] === c && old[3] === d) return;
      cells = [a, b, c, d];
      const keys = scheme.keysIn(
        scheme.id === area.plan.scheme.id ? area.plan.hashes : UNSORTED.hashes,
        area,
        MAX_KEYS,
      );
      if (!keys) {
        this.#fallBackToUnsorted(partition);
        return;
      }
      buckets = Array.from(keys, (key) => partition.bucket(key));
    }
    for (const bucket of this.buckets) bucket.watches.delete(this);
    for (const bucket of buckets) bucket.watches.add(this);
    for (const bucket of this.buckets) bucket.partition.prune(bucket);
    this.buckets = buckets;
    this.#cells = cells;
  }

  #fallBackToUnsorted(partition: Partition<BrokerWatch>): void {
    this.#lookAt(false);
    this.#partition = this.#topic.acquire(UNSORTED);
    this.#topic.release(partition);
    this.#isAligned = false;
    this.#lookAt(true);
  }
}
