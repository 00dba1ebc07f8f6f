// A watch, as the broker keeps it.

import type { Box } from '../../base/box.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { matches } from '../../protocol/pubsub/filter.js';
import { type Area, Grade } from './area.js';
import type { Bucket } from './bucket.js';
import { isSameProjection } from './censored-slots.js';
import type { ConfinedSpec } from './confinement.js';
import { Cost } from './costs.js';
import type { Gate } from './gate.js';
import { areaFor } from './globe/areas.js';
import { Invitations } from './invitations.js';
import { MovedRows } from './moved-rows.js';
import type { NodeMemory, Quota } from './node-memory.js';
import { type QueryListener, RangeQuery } from './range-query.js';
import type { Row } from './row.js';
import type { SearchResult } from './search-result.js';
import { SlotSet } from './slot-set.js';
import type { SharedStage, Stage } from './stage.js';
import type { StateTable } from './table.js';
import type { TickShare } from './tick-share.js';
import type { TopicPolicy } from './topic-policy.js';
import type { Lease, PartitionUser, WatchedTopic } from './watched-topic.js';

/** The `Feed` that a watch belongs to. */
export interface WatchOwner {
  /** Whom the watch serves. Only a node has a `peer`. */
  readonly receiver: {
    readonly share?: TickShare;
    readonly peer?: Peer;
    readonly memory: NodeMemory | undefined;
    readonly peerQuota?: Quota;
  };
  readonly sharedStage?: SharedStage;
  wake(watch: BrokerWatch): void;
}

const NONE: readonly never[] = [];
/** Handling a changed row by itself costs as much as a sweep spends on so many rows of its buckets. */
const TOUCH_ROWS = 8;
/** Searches are made one at a time, so they share this. */
const leaves: Bucket<RangeQuery>[] = [];

/** One watch in the broker: its area, the buckets that the area overlaps, and which of its feed's slots it holds. */
export class BrokerWatch implements PartitionUser, QueryListener {
  readonly id: number;
  readonly owner: WatchOwner;
  area: Area;
  props: ReadonlySet<string> | undefined;
  followed: Row | undefined;
  stage: Stage | undefined;
  /**
   * The keys that the node held before it lost its connection. Until it has recovered, they may enter from the fringe
   * too.
   */
  formerKeys: ReadonlySet<string> | undefined;
  /** The slots of the feed that this watch holds. */
  readonly members = new SlotSet();
  isAwake = false;
  /**
   * If true, the watch must compare all rows in its area with the rows that it holds, since this tick's changes alone
   * would not bring it up to date.
   */
  mustSweep = true;
  /** True if its last turn left rows waiting to enter. */
  isCutShort = false;
  /** True while a turn grades only a slice of its rows: see `Slices`. */
  isSliced = false;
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
  readonly #share: TickShare | undefined;
  #lease: Lease | undefined;
  #query: RangeQuery | undefined;
  /** One for each of the area's `otherBoxes`. */
  #otherQueries: readonly RangeQuery[] = NONE;
  /** False while the watch looks at no bucket, and so holds at most the row that it follows. */
  #isLooking = false;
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
    policy: (Pick<TopicPolicy, 'gateFor'> & Partial<TopicPolicy>) | undefined,
  ) {
    const { peer, share } = owner.receiver;
    this.#share = share;
    this.#gateFor = policy && peer && ((area) => policy.gateFor(area, peer));
    this.invitations = policy?.invites ? new Invitations(owner.receiver.memory?.views) : undefined;
    this.isVolatile = policy?.isVolatile ?? false;
    this.id = id;
    this.owner = owner;
    this.#topic = topic;
    this.area = areaFor(spec, this.#gateFor);
    this.#attach();
  }

  get quota(): Quota | undefined {
    return this.owner.receiver.memory?.optional;
  }

  get peerQuota(): Quota | undefined {
    return this.owner.receiver.peerQuota;
  }

  get isHalo(): boolean {
    return this.area.spec.halo !== undefined;
  }

  /** It holds nothing while the state that it follows is gone. */
  get hasEnded(): boolean {
    const { endsWithTarget, follow } = this.area.spec;
    return endsWithTarget === true && follow !== undefined && !this.followed;
  }

  /** A focus keeps its centre until it finds a new one, so that nothing flickers meanwhile. */
  update(spec: ConfinedSpec): void {
    const { area: old } = this;
    this.#detach();
    this.area = areaFor(spec, this.#gateFor);
    const tiedTo = spec.confinement?.tiedTo;
    const mayStay = tiedTo === undefined || tiedTo === old.spec.confinement?.tiedTo;
    if (this.area.hasFocus && old.hasFocus && old.isSomewhere && mayStay) this.area.centreOn(old.centreX, old.centreY);
    this.#attach();
  }

  /** Empties a watch that was told to follow a new key, once that key has turned out not to exist. */
  forgetCentre(): void {
    if (this.followed || !this.area.hasFocus) return;
    this.area.centreX = this.area.centreY = Number.NaN;
    this.place(true);
  }

  close(): void {
    this.#detach();
    this.invitations?.clear();
    if (this.#lease) this.#topic.release(this.#lease);
    this.#lease = this.#query = undefined;
  }

  prefetch(): number {
    const { x0, y1, isPlain } = this.area;
    const { words } = this.members;
    const buckets = this.#buckets;
    const firsts = (buckets.length > 0 ? buckets[0].size : 0) + (words.length > 0 ? words[0] : 0);
    return x0 + y1 + Number(isPlain) + firsts + (this.stage?.prefetch() ?? 0);
  }

  has(slot: number): boolean {
    return this.members.has(slot);
  }

  noteChanges(_bucket: Bucket<RangeQuery>): void {
    if (this.isSliced) this.mustSweep = true;
    if (!this.isAwake) this.owner.wake(this);
  }

  noteBuild(rowCount: number): void {
    this.#share?.chargeIndex(rowCount * Cost.Index);
  }

  noteCut(): void {
    this.mustSweep = true;
  }

  evict(): void {
    const isLooking = this.#isLooking;
    this.#lookAt(false);
    this.#acquire();
    this.#lookAt(isLooking);
    this.mustSweep = true;
    this.owner.wake(this);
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
    const { follow, confinement, endsWithTarget } = area.spec;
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
    // It keeps its centre, so that it is still shown the last write of what it followed.
    const hasTurned = endsWithTarget && this.#isLooking === this.hasEnded;
    if (isForced || hasTurned || (hasMoved && !this.#putsOffFiling()))
      this.#lookAt(area.isSomewhere && !this.hasEnded && !this.#isAllCovered());
    const isRestaged = this.stage?.aim(focus);
    if (area.gate?.refocus(this.followed) || isRestaged || hasMoved || hasTurned || isForced || !this.#isLooking) {
      this.mustSweep = true;
      this.owner.wake(this);
    }
    this.onPlaced?.();
  }

  /**
   * Lists that have every row whose place in the watch may have changed in this tick. Returns `undefined` if a sweep of
   * the whole area is needed, or would cost no more than handling each of those.
   */
  changes(_table: StateTable): (readonly Row[])[] | MovedRows | undefined {
    if (this.mustSweep || this.invitations || this.stage || this.isSliced) return undefined;
    if (this.#isAligned && this.#lease?.partition.listsMoves) return this.#movedRows();
    const lists: (readonly Row[])[] = [];
    let balance = 0;
    for (const bucket of this.#buckets) {
      bucket.addChanges(lists);
      balance -= bucket.size;
    }
    for (const { length } of lists) balance += TOUCH_ROWS * length;
    return balance < 0 ? lists : undefined;
  }

  #movedRows(): MovedRows | undefined {
    let most = 0;
    for (const { size } of this.#buckets) most += size / TOUCH_ROWS;
    const moved = new MovedRows();
    moved.add(this.#query as RangeQuery, most);
    for (const query of this.#otherQueries) moved.add(query, most);
    return moved.examined < most ? moved : undefined;
  }

  /** Finds every row that may be held. */
  search(table: StateTable, found: SearchResult): void {
    const { area, followed } = this;
    const rows = table.rows as readonly Row[];
    found.reset(rows.length);
    if (!this.#isLooking) {
      const { filter, confinement } = area.spec;
      if (followed?.isVisible && matches(filter, followed) && confinement?.allows?.(followed) !== false)
        found.add(followed.id, Grade.Inside);
      return;
    }
    // The watch may have put off its filing.
    if (this.#share) this.#moveQueries();
    this.#searchQuery(this.#query as RangeQuery, rows, found);
    // A partition with no axes has the same rows for every box.
    if (this.#isAligned) for (const query of this.#otherQueries) this.#searchQuery(query, rows, found);
  }

  get #buckets(): readonly Bucket<RangeQuery>[] {
    const buckets = this.#query?.buckets ?? NONE;
    return this.#otherQueries.length === 0
      ? buckets
      : buckets.concat(...this.#otherQueries.map((each) => each.buckets));
  }

  #searchQuery({ buckets, box }: RangeQuery, rows: readonly Row[], found: SearchResult): void {
    let leafCount = 0;
    for (const bucket of buckets) leafCount = bucket.leavesIn(box, leaves, leafCount);
    if (this.#isAligned) this.#searchBox(box, leafCount, rows, found);
    else
      for (const { ids, size } of leaves.slice(0, leafCount)) {
        found.graded += size;
        for (const id of ids.subarray(0, size)) found.add(id, this.area.grade(rows[id]));
      }
    // A leaf that stayed in the list would keep its whole tree in memory.
    while (leafCount > 0) (leaves as unknown[])[--leafCount] = undefined;
  }

  #searchBox({ x0, y0, x1, y1 }: Box, leafCount: number, rows: readonly Row[], found: SearchResult): void {
    const { area } = this;
    const { isPlain, isByDistance } = area;
    const { marks, ids: foundIds, stamp } = found;
    let { count } = found;
    for (let b = 0; b < leafCount; b++) {
      const { ids, points, size } = leaves[b];
      const start = count;
      found.examined += size;
      // This loop avoids a branch that the CPU could not predict: each index is written, and kept only if its point is
      // in the box.
      for (let i = 0; i < size; i++) {
        const x = points[2 * i];
        const y = points[2 * i + 1];
        foundIds[count] = isPlain ? ids[i] : i;
        count += +(x >= x0) & +(x <= x1) & +(y >= y0) & +(y <= y1);
      }
      found.graded += count - start;
      if (isPlain) continue;
      const end = count;
      count = start;
      if (isByDistance) count = area.gradeByDistance(leaves[b], found, start, end);
      else
        for (let k = start; k < end; k++) {
          const i = foundIds[k];
          const id = ids[i];
          const grade = area.gradeInBox(rows[id], points[2 * i], points[2 * i + 1]);
          if (grade === Grade.Outside) continue;
          marks[id] = stamp + grade;
          foundIds[count++] = id;
        }
    }
    if (isPlain) for (let k = 0; k < count; k++) marks[foundIds[k]] = stamp + Grade.Inside;
    found.count = count;
  }

  #attach(): void {
    const { area } = this;
    const { follow, props } = area.spec;
    const wanted = props && new Set(props);
    // Slots refer to this set, so a view that moves must not leave each of them with a copy of its own.
    if (!isSameProjection(wanted, this.props)) this.props = wanted;
    this.followed = undefined;
    this.isSliced = false;
    if (follow !== undefined) this.#topic.follow(follow, this);
    this.#acquire();
  }

  #acquire(): void {
    const { area } = this;
    const former = this.#lease;
    const hasBox = (area.hasFocus || area.spec.follow === undefined) && !this.isHalo;
    const lease = hasBox ? this.#topic.acquire(this, area.plan, area.axes) : undefined;
    this.#lease = lease;
    this.#query = lease && new RangeQuery(this, lease.partition, lease.hashes, area);
    this.#isAligned = lease?.partition.axisCount === area.axes.length;
    // The old partition is released last, so that it is not rebuilt if the new spec uses it too.
    if (former) this.#topic.release(former);
  }

  #detach(): void {
    const { follow } = this.area.spec;
    if (follow !== undefined) this.#topic.unfollow(follow, this);
    this.#lookAt(false);
  }

  /** A node with many watches that follow one state cannot pay for all their moves. The rest move at their turns. */
  #putsOffFiling(): boolean {
    const share = this.#share;
    if (!share || !this.#isLooking || this.#query?.isInPlace !== false) return false;
    const { plan, spec } = this.area;
    return !share.mayRefile(plan.hashes.length * Cost.Filing, spec.hears === true);
  }

  /** Registers the watch with the buckets that its area overlaps, or with none. */
  #lookAt(isLooking: boolean): void {
    this.#isLooking = isLooking && this.#query !== undefined;
    if (isLooking) this.#moveQueries();
    else {
      this.#query?.withdraw();
      this.#keepOtherQueries(NONE);
    }
  }

  #moveQueries(): void {
    this.#query?.move();
    const { otherBoxes } = this.area;
    if (otherBoxes.length > 0 || this.#otherQueries.length > 0) this.#keepOtherQueries(otherBoxes);
  }

  #keepOtherQueries(boxes: readonly Box[]): void {
    const [former, lease] = [this.#otherQueries, this.#lease];
    const queryFor = (box: Box, { partition, hashes }: Lease): RangeQuery =>
      former.find((query) => query.box === box) ?? new RangeQuery(this, partition, hashes, box);
    this.#otherQueries = lease && boxes.length > 0 ? boxes.map((box) => queryFor(box, lease)) : NONE;
    for (const query of this.#otherQueries) query.move();
    for (const query of former) if (!this.#otherQueries.includes(query)) query.withdraw();
  }

  #isAllCovered(): boolean {
    const { area, isCovered } = this;
    return isCovered?.(area) === true && area.otherBoxes.every(isCovered);
  }
}
