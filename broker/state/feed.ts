// A feed: the part of the tick that writes one receiver's enters, updates and leaves.

import { invariant, isChecking } from '../../base/invariant.js';
import type { Writer } from '../../protocol/codec/bytes.js';
import { Down, Feature } from '../../protocol/messages.js';
import { FrameWriter, Other } from '../../protocol/pubsub/records.js';
import { FrameWriterV2 } from '../../protocol/pubsub/records-v2.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import type { Counter } from '../traffic.js';
import { Grade } from './area.js';
import { ByTopic } from './by-topic.js';
import type { Fanout, TickReceiver } from './fanout.js';
import { type HaloSpec, HaloWatch } from './halo-watch.js';
import type { Invitations } from './invitations.js';
import { LastWrites, type LateLeaves } from './last-writes.js';
import { MovedRows } from './moved-rows.js';
import { Projections } from './projections.js';
import { Rotation } from './rotation.js';
import type { Row } from './row.js';
import type { Slices } from './slices.js';
import { Slots } from './slots.js';
import type { SharedStage } from './stage.js';
import type { TickShare } from './tick-share.js';
import { Turn } from './turn.js';
import { ViewRoom } from './view-room.js';
import { BrokerWatch, type WatchOwner } from './watch.js';
import { sweepNs, touchesNs } from './watch-cost.js';

/**
 * Once a frame has this many bytes, further rows wait for the next tick to enter, so that the size of a frame is
 * bounded.
 */
const FRAME_BUDGET_BYTES = 8 << 20;

/** On a slow link, enters take at most this share of a tick's room while updates wait. */
const ENTER_SHARE = 3 / 4;
/** Rows enter in any order if they would all fit at this size. */
const LARGE_ENTER_BYTES = 512;

/** Feeds are written one at a time, so they share these. */
const LAST_WRITES = new LastWrites(new FrameWriter());
const LAST_WRITES_V2 = new LastWrites(new FrameWriterV2());

const topicOf = ({ area }: BrokerWatch): string => area.spec.topic;

/** All the watches of one node or peer broker, and the records that keep them up to date. A row that several of them hold has one slot, and crosses the wire once. */
export class Feed<R extends TickReceiver = TickReceiver> implements WatchOwner {
  readonly receiver: R;
  readonly watches = new Set<BrokerWatch>();
  isAwake = false;
  /** True if the receiver's share has left some watch behind the last tick. */
  isLagging = false;
  /** Set for one round while broadcasts wait for it. */
  lateLeaves: LateLeaves | undefined;
  /** Set while the receiver's link is slow. */
  sharedStage: SharedStage | undefined;
  /** True if the last `write` left a row waiting to enter, for lack of room on the link. */
  lacksRoom = false;
  /** While this test is set, only rows that pass it may enter a watch. */
  #admits: ((row: Row) => boolean) | undefined;
  readonly #fanout: Fanout<R>;
  readonly #byTopic = new ByTopic(this.watches, topicOf);
  readonly #room: ViewRoom<BrokerWatch> | undefined;
  readonly #slots: Slots;
  readonly #lastWrites: LastWrites;
  readonly #counter: Counter;
  readonly #rotation = new Rotation();
  /** Set for a receiver that has a share. */
  readonly #turn: Turn | undefined;
  /**
   * Slots that a watch has let go of. They are dropped only at the end of the tick, since another watch may yet hold
   * them.
   */
  readonly #parted = new Set<number>();
  readonly #projections: Projections;
  readonly #inviting: BrokerWatch[] = [];
  #isCutShort = false;
  #budgetBytes = FRAME_BUDGET_BYTES;
  /** The count of the bytes of all enters at which this `write` has no room for more. */
  #enterEndBytes = Number.POSITIVE_INFINITY;
  #updates = 0;

  /** Rows that are bound to `nodeId` are sent with their private fields. */
  constructor(fanout: Fanout<R>, receiver: R, counter: Counter, nodeId?: string) {
    this.#fanout = fanout;
    this.receiver = receiver;
    this.#room = receiver.memory && new ViewRoom(receiver.memory, (watch) => this.review(watch));
    this.#slots = new Slots(fanout.stream, nodeId, receiver.isVersion2 === true);
    this.#lastWrites = receiver.isVersion2 ? LAST_WRITES_V2 : LAST_WRITES;
    this.#counter = counter;
    this.#turn = receiver.share && new Turn(receiver.share, () => fanout.claimOverrun());
    this.#projections = new Projections(this, this.#slots, this.#parted, this.#part.bind(this), this.#turn, this.#room);
  }

  get share(): TickShare | undefined {
    return this.receiver.share;
  }

  /** Whether some watches that were awake when the round began have yet to be served. */
  get isMidRound(): boolean {
    return this.#rotation.isMidRound;
  }

  get slots(): Slots {
    return this.#slots;
  }

  get heldCount(): number {
    return this.#slots.size;
  }

  prefetch(): number {
    const own = this.#parted.size + Number(this.#projections.hasChanges) + this.#inviting.length;
    return own + this.#slots.prefetch() + (this.#rotation.first?.prefetch() ?? 0) + (this.receiver.prefetch?.() ?? 0);
  }

  watchesOn(topic: string): BrokerWatch[] {
    return [...this.#byTopic.on(topic)];
  }

  /** Opens a watch. The caller must set the watch's hooks, and then call its `place`. */
  open(id: number, spec: WatchSpec): BrokerWatch {
    const policy = this.#fanout.rules?.policyOf(spec.topic);
    const watch = new BrokerWatch(id, this, this.#fanout.acquire(spec.topic), spec, policy);
    watch.stage = this.#fanout.rules?.stageFor(watch, policy);
    this.watches.add(watch);
    this.#byTopic.added(watch);
    this.#projections.note(watch, watch.props);
    return watch;
  }

  openHalo(id: number, spec: HaloSpec): HaloWatch {
    const watch = new HaloWatch(id, this, this.#fanout.acquire(spec.topic), spec);
    this.watches.add(watch);
    this.#byTopic.added(watch);
    this.wake(watch);
    return watch;
  }

  update(watch: BrokerWatch, spec: WatchSpec): void {
    const before = watch.props;
    watch.update(spec);
    watch.stage = this.#fanout.rules?.stageFor(watch, this.#fanout.rules?.policyOf(spec.topic));
    this.#projections.note(watch, before);
    watch.place(true);
  }

  /** Gives every watch a stage that hands its changes to `shared`, or with none, the stage that it would have alone. */
  shareStage(shared: SharedStage | undefined): void {
    const { rules } = this.#fanout;
    this.sharedStage = shared;
    for (const watch of this.watches) {
      if (watch.isHalo) continue;
      // A watch with no stage looks only at each tick's changes, and would never send those that were held back.
      if (watch.stage?.isWaiting) this.review(watch);
      watch.stage = rules?.stageFor(watch, rules.policyOf(topicOf(watch)));
      watch.stage?.aim(watch.followed);
    }
  }

  close(watch: BrokerWatch): void {
    for (const slot of watch.members.toArray()) this.#letGo(watch, slot);
    watch.close();
    this.#room?.forget(watch);
    this.watches.delete(watch);
    this.#byTopic.deleted(watch);
    this.#rotation.prune(this.watches);
    this.#projections.forget(watch);
    this.#fanout.release(watch.area.spec.topic);
    this.#fanout.wake(this);
  }

  wake(watch?: BrokerWatch): void {
    if (watch && !watch.isAwake) {
      watch.isAwake = true;
      this.#rotation.add(watch);
    }
    this.#fanout.wake(this);
  }

  /**
   * Lets a tick go by without writing. No changes queue up: each watch that missed some is swept when the feed is next
   * written.
   */
  skip(): void {
    this.#rotation.putOff();
  }

  /** The receiver has forgotten its slots, so every row that its watches hold must enter again. */
  restart(): void {
    this.#room?.clear();
    this.#slots.clear();
    this.#rotation.restart(this.watches);
    this.isLagging = false;
    this.#parted.clear();
    for (const watch of this.watches) {
      watch.members.clear();
      watch.invitations?.clear();
      this.review(watch);
    }
  }

  destroy(): void {
    for (const watch of this.watches) this.close(watch);
    this.restart();
  }

  /**
   * Writes this tick's records, for as many watches as the receiver's share allows. Returns whether that ends a round
   * which has brought every watch up to date.
   * `roomBytes` is what the link has room for, of enters and of the changes that go through `sharedStage`.
   */
  write(out: FrameWriter, budgetBytes = FRAME_BUDGET_BYTES, roomBytes = Number.POSITIVE_INFINITY): boolean {
    const { sharedStage } = this;
    const enterBytes = this.#counter.bytes.enter;
    this.#budgetBytes = budgetBytes;
    this.#enterEndBytes = enterBytes + (sharedStage?.isWaiting ? ENTER_SHARE * roomBytes : roomBytes);
    this.lacksRoom = false;
    const [counter, rotation, turn] = [this.#counter, this.#rotation, this.#turn];
    const firstRecordAt = out.length;
    const start = firstRecordAt - counter.membershipBytes;
    const isNewRound = rotation.begin();
    if (isNewRound) this.#isCutShort = false;
    turn?.begin(out, rotation.size, this.isLagging);
    this.#updates = this.#slots.updateBound(out);
    while (rotation.isMidRound && turn?.hasTime(this.#updates) !== false) this.#serve(rotation.take(), out);
    if (turn) {
      const hasPutOff = isNewRound ? rotation.isMidRound : rotation.size > 0;
      if (hasPutOff) rotation.putOff();
      this.isLagging = hasPutOff || turn.hasRefusedRow;
      if (hasPutOff) this.#fanout.wake(this);
    }
    if (this.#parted.size > 0 || this.#projections.hasChanges || this.lateLeaves) {
      if (this.#projections.mayLeak) this.#projections.partAheadOfSettling(out);
      this.#settleSlots(out);
      this.#lastWrites.insertInto(out, firstRecordAt);
    }
    if (sharedStage) {
      const leftBytes = Math.max(roomBytes - (counter.bytes.enter - enterBytes), (1 - ENTER_SHARE) * roomBytes);
      this.#updates += sharedStage.write(leftBytes, this.#slots, out);
    }
    counter.addUpdates(this.#updates, out.length - counter.membershipBytes - start);
    turn?.end(this.#updates, this.isLagging);
    return !this.#isCutShort && !rotation.isMidRound;
  }

  /** Writes the leaves that the last `write` kept back. */
  writeLateLeaves(out: FrameWriter): void {
    for (const { watch, slot } of this.lateLeaves?.parts ?? []) if (watch.has(slot)) this.#leave(watch, slot, out);
    this.lateLeaves = undefined;
    this.#settleSlots(out);
  }

  /** Writes the invitations that the last `write` made. They are messages of their own, after the records. */
  writeInvitations(out: Writer): void {
    for (let watch = this.#inviting.pop(); watch; watch = this.#inviting.pop()) {
      for (const key of watch.invitations?.unsent.splice(0) ?? []) {
        const start = out.length;
        this.#counter.add('invite', out.byte(Down.Invite).uint(watch.id).text(key).length - start);
      }
    }
  }

  /** Makes a watch sweep at the next tick: see `#sweep`. */
  review(watch: BrokerWatch): void {
    watch.mustSweep = true;
    this.wake(watch);
  }

  /** Lets only rows that pass `admits` enter a watch. Passing `undefined` lifts the restriction. */
  admitOnly(admits: ((row: Row) => boolean) | undefined): void {
    this.#admits = admits;
    for (const watch of this.watches) this.review(watch);
  }

  /** The watches that hold a row and are still allowed to show its latest value. */
  showing(row: Row): BrokerWatch[] {
    const slot = this.#slots.of(row);
    return slot === undefined ? [] : this.watchesOn(row.topic).filter((watch) => watch.has(slot) && watch.mayShow(row));
  }

  /** Between ticks, writes a held row's pending change. Returns whether the receiver now has the row's latest value. */
  refresh(row: Row, out: FrameWriter): boolean {
    const slot = this.#slots.of(row);
    if (slot === undefined) return false;
    if (!this.#slots.isBehind(slot)) return true;
    const showing = this.showing(row).length;
    if (showing === 0) return false;
    if (this.#projections.mayLeak && showing < this.#slots.uses[slot]) return true;
    const start = out.length;
    if (this.#slots.update(slot, out)) this.#counter.add('update', out.length - start);
    return true;
  }

  #serve(watch: BrokerWatch, out: FrameWriter): void {
    watch.isAwake = watch.isCutShort = false;
    if (!this.watches.has(watch)) return;
    const { slices } = watch.area;
    slices?.beginTurn(watch.mustSweep);
    const changes = watch.changes(this.#fanout.stream.table);
    if (!changes || this.#projections.mayLeak) this.#sweep(watch, out);
    else {
      this.#turn?.searched(touchesNs(watch, changes), this.#updates);
      if (changes instanceof MovedRows) this.#touchMoved(watch, changes, out);
      else
        for (const changed of changes)
          for (const row of changed)
            this.#touch(watch, row, row.isVisible ? watch.area.grade(row) : Grade.Outside, out);
      if (watch.mustSweep && !this.#isCutShort) this.#sweep(watch, out);
    }
    if (slices) this.#endSlice(watch, slices);
    if (watch.mustSweep || watch.stage?.isWaiting) this.wake(watch);
  }

  #endSlice(watch: BrokerWatch, slices: Slices): void {
    const ns = slices.endTurn(watch.isCutShort);
    this.#turn?.charge(ns);
    watch.isSliced = slices.areInUse;
    if (slices.isFilling) watch.isCutShort = this.#isCutShort = true;
    if (slices.needsTurn) this.wake(watch);
  }

  /** A sweep compares all the rows that the watch should hold with all that it does hold, and writes the difference. */
  #sweep(watch: BrokerWatch, out: FrameWriter): void {
    const { found, stream } = this.#fanout;
    const { table } = stream;
    watch.mustSweep = false;
    const { stage } = watch;
    const start = out.length + this.#lastWrites.out.length;
    watch.search(table, found);
    stage?.cull(found, this.#slots);
    if (this.#projections.mayLeak && watch.props)
      this.#projections.partAheadOfSweep(watch, found, table.rows as Row[], out);
    const { marks, stamp, kept: keptSlots } = found;
    const { rowIds } = this.#slots;
    const { words } = watch.members;
    let kept = 0;
    let replaced: Set<string> | undefined;
    for (let at = 0; at < words.length; at += 2) {
      const last = 32 * words[at] + 31;
      for (let bits = words[at + 1]; bits !== 0; bits &= bits - 1) {
        const slot = last - Math.clz32(bits & -bits);
        const id = rowIds[slot];
        const grade = marks[id] - stamp;
        if (grade <= Grade.Doubtful && !watch.area.keeps(table.rows[id] as Row, grade)) {
          const { isOutdated, key } = table.rows[id] as Row;
          if (isOutdated) replaced = (replaced ?? new Set()).add(key);
          this.#part(watch, slot, out);
        } else {
          marks[id] = 0;
          keptSlots[kept++] = slot;
        }
      }
    }
    this.#updates += stage
      ? stage.pace(keptSlots, kept, this.#slots, out)
      : this.#slots.updateAll(keptSlots, kept, out);
    let ns = this.#turn ? sweepNs(watch, found, kept) : 0;
    const entering = found.count - kept;
    const roomBytes = this.#enterEndBytes - this.#counter.bytes.enter;
    if (roomBytes > 0 && entering > 1 && (this.sharedStage || entering * LARGE_ENTER_BYTES > roomBytes))
      ns += this.#fanout.rules?.orderEnters(found, watch, table.rows as Row[]) ?? 0;
    this.#turn?.searched(ns, this.#updates);
    // What the watch follows enters first. It is in most frames, and the lowest slot is the shortest to name.
    const first = watch.followed && marks[watch.followed.id] > stamp ? watch.followed.id : -1;
    for (let i = first < 0 ? 0 : -1, left = entering; left > 0; i++) {
      const id = i < 0 ? first : found.ids[i];
      if (marks[id] === 0 || (id === first && i >= 0)) continue;
      left--;
      const row = table.rows[id] as Row;
      const grade = marks[id] - stamp;
      // A row that replaces one that was held counts as staying, so it may be on the fringe.
      const wasHeld = replaced?.has(row.key) || watch.formerKeys?.has(row.key);
      if (grade === Grade.Inside || (wasHeld && watch.area.keeps(row, grade))) this.#join(watch, row, out, wasHeld);
    }
    stage?.spent(out.length + this.#lastWrites.out.length - start);
    if (watch.invitations) this.#invite(watch, watch.invitations);
  }

  #touchMoved(watch: BrokerWatch, { rows, points }: MovedRows, out: FrameWriter): void {
    const { area } = watch;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const x = points[2 * i];
      const y = points[2 * i + 1];
      this.#touch(watch, row, row.isVisible && area.isInBoxes(x, y) ? area.gradeInBox(row, x, y) : Grade.Outside, out);
    }
  }

  /** Handles one changed row. This is the alternative to a sweep when few rows have changed. */
  #touch(watch: BrokerWatch, row: Row, grade: number, out: FrameWriter): void {
    const slot = this.#slots.of(row);
    if (slot === undefined || !watch.has(slot)) {
      if (grade === Grade.Inside) this.#join(watch, row, out);
    } else if (row.isOutdated && !watch.isHalo) watch.mustSweep = true;
    else if (!watch.area.keeps(row, grade)) this.#part(watch, slot, out);
    else if (this.#slots.update(slot, out)) this.#updates++;
  }

  /** A row that `wasHeld` never waits for the receiver's share, since it would be seen to leave meanwhile. */
  #join(watch: BrokerWatch, row: Row, out: FrameWriter, wasHeld = false): void {
    if (this.#room?.admits(watch, wasHeld || row === watch.followed) === false) return;
    const lacksRoom = this.#counter.bytes.enter >= this.#enterEndBytes && !this.#goesFirst(watch, row, wasHeld);
    this.lacksRoom ||= lacksRoom;
    if (lacksRoom || out.length > this.#budgetBytes || this.#turn?.takeRow(this.#updates, wasHeld) === false) {
      watch.mustSweep = watch.isCutShort = this.#isCutShort = true;
      return;
    }
    if (this.#admits?.(row) === false || watch.invitations?.admits(row) === false) return;
    const { isForPeers } = this.#fanout;
    let slot = this.#slots.of(row);
    const isHeld = slot !== undefined;
    if (slot !== undefined && this.#slots.update(slot, out)) this.#updates++;
    if (!isHeld) this.#fanout.onSent?.(row, watch.area);
    const start = out.length;
    slot ??= this.#slots.open(row, watch.props, isForPeers, out);
    if (isChecking) invariant(!watch.has(slot), 'a watch joins a slot once');
    watch.members.add(slot);
    this.#room?.count(Number(!isHeld), 1);
    this.#slots.uses[slot]++;
    if (isHeld) this.#projections.widen(slot, watch.props, out);
    else if (row.incarnation > 0 && (this.receiver.features ?? 0) & Feature.Incarnations)
      out.other(slot, Other.Incarnation).uint(row.incarnation);
    if (!isForPeers) out.other(slot, Other.Join).uint(watch.id);
    if (out.length > start) this.#counter.add('enter', out.length - start);
  }

  /** Whether a row enters even if the link has no room: it is the node's own, or has just been transferred. */
  #goesFirst(watch: BrokerWatch, row: Row, wasHeld: boolean): boolean {
    const isOwn = row === watch.followed || (row.boundTo !== undefined && row.boundTo === this.receiver.peer?.nodeId);
    return isOwn || (wasHeld && !watch.formerKeys?.has(row.key));
  }

  #part(watch: BrokerWatch, slot: number, out: FrameWriter): void {
    const last = this.#slots.rowAt(slot).lastCopy;
    const partOut = last ? this.#sendLastWrite(watch, slot, last, out) : out;
    if (last && partOut === out && this.lateLeaves?.takes(last)) this.lateLeaves.parts.push({ watch, slot });
    else this.#leave(watch, slot, partOut);
  }

  #leave(watch: BrokerWatch, slot: number, out: FrameWriter): void {
    const row = this.#slots.rowAt(slot);
    this.#letGo(watch, slot);
    if (this.#fanout.isForPeers) return;
    // The node accepted an invitation to a key, so its acceptance also covers a row that replaces this one under that
    // key.
    if (!row.isVisible) watch.invitations?.accepted.add(row.key);
    this.#writePart(slot, watch.id, out);
  }

  /**
   * Sends what the receiver lacks of a deleted state, however it was thinned, if the watch may show that. Returns where
   * the watch's Part belongs: ahead of the last write if it may not, since another of the node's watches may.
   */
  #sendLastWrite(watch: BrokerWatch, slot: number, last: Row, out: FrameWriter): FrameWriter {
    const slots = this.#slots;
    const isOwnRow = last === slots.rowAt(slot);
    if (this.#fanout.isForPeers) {
      if (isOwnRow && watch.wouldHold(last, true) && slots.update(slot, out)) this.#updates++;
      return out;
    }
    const isSent = this.#lastWrites.slots.has(slot);
    if (isOwnRow && !isSent && !slots.isBehind(slot)) return out;
    if (!watch.wouldHold(last, true)) return this.#lastWrites.out;
    this.#lastWrites.slots.add(slot);
    if (!isSent && slots.writeLast(slot, last, this.#lastWrites.out)) {
      this.#updates++;
      if ((this.receiver.features ?? 0) & Feature.LastWrites) this.#lastWrites.out.other(slot, Other.Last);
    }
    return out;
  }

  #writePart(slot: number, watchId: number, out: FrameWriter): void {
    const start = out.length;
    const row = this.#slots.rowAt(slot);
    out
      .other(slot, Other.Part)
      .reason((row.lastCopy ?? row).leaveReason)
      .uint(watchId);
    this.#counter.add('leave', out.length - start);
  }

  #invite(watch: BrokerWatch, invitations: Invitations): void {
    if (!watch.mustSweep) invitations.endTick();
    if (invitations.unsent.length > 0) this.#inviting.push(watch);
  }

  #letGo(watch: BrokerWatch, slot: number): void {
    if (isChecking) invariant(watch.has(slot) && this.#slots.uses[slot] > 0, 'a watch lets go of a slot that it holds');
    watch.members.delete(slot);
    this.#slots.uses[slot]--;
    this.#room?.count(0, -1);
    this.#parted.add(slot);
  }

  #settleSlots(out: FrameWriter): void {
    this.#projections.settle(out);
    for (const slot of this.#parted) {
      if (this.#slots.uses[slot] > 0) continue;
      const start = out.length;
      this.#slots.drop(slot, this.#fanout.isForPeers, out);
      this.#room?.count(-1, 0);
      if (this.#fanout.isForPeers) this.#counter.add('leave', out.length - start);
      else this.#counter.bytes.leave += out.length - start;
    }
    this.#parted.clear();
  }
}
