import type { Clock } from '../../base/clock.js';
import { EarshotError, messageOf, show } from '../../base/errors.js';
import type { Reader } from '../../protocol/codec/bytes.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import type { Seen } from '../../protocol/pubsub/pubsub.js';
import {
  type Change,
  type LeaveReason,
  Other,
  type RecordSink,
  readChange,
  readReason,
  readRecords,
} from '../../protocol/pubsub/records.js';
import type { Registration } from './registration.js';
import { type ReceivedState, SlotTable, WatchMember } from './slot-table.js';
import { type WatchDispatcher, Watcher } from './watcher.js';

/** Whether `next` takes the place of `last`, another state with the same key, so that watches see no leave between. */
export type Succeeds = (last: Seen, next: Seen) => boolean;

/** The compiler would drop reads whose result went nowhere. */
const prefetched = [0.5];

interface MirrorOwner {
  readonly clock: Clock;
  readonly registrations: ReadonlyMap<number, Registration>;
  report(error: EarshotError): void;
}

/**
 * The node's copy of what its broker has sent. A whole tick is applied before any observer hears of it, so a state that
 * went and came back within it, or was only sent again, fires nothing but what really changed.
 */
export class Mirror implements RecordSink, WatchDispatcher {
  readonly clock: Clock;
  readonly succeeds: Succeeds;
  /** How long a state may take to reappear. A broker that has lost the session may be waiting for its publisher too. */
  patienceMs = 0;
  readonly #owner: MirrorOwner;
  #slots = new SlotTable<Watcher>();
  /** Slots that have only moved, and that one watch alone held when they did. */
  readonly #moved: number[] = [];
  readonly #leaving: WatchMember<Watcher>[] = [];
  readonly #dirty: ReceivedState<Watcher>[] = [];
  readonly #entering: WatchMember<Watcher>[] = [];
  readonly #touched: Watcher[] = [];

  constructor(owner: MirrorOwner, succeeds: Succeeds) {
    this.succeeds = succeeds;
    this.#owner = owner;
    this.clock = owner.clock;
  }

  /** Reads the records of a tick, which is `sinceMs` after the last. */
  read(reader: Reader, sinceMs: number): void {
    const { predictor } = this.#slots;
    predictor.timeMs += sinceMs;
    readRecords(reader, this, NO_LIMITS, predictor);
    try {
      this.dispatch();
    } catch (cause) {
      // The rest of the tick has not been told, so views can no longer be trusted, and this closes the node.
      if (cause instanceof EarshotError) throw cause;
      throw new EarshotError('listener-failed', `an engine's observer threw: ${messageOf(cause)}`, { cause });
    }
  }

  restart(patienceMs: number): void {
    this.#slots = new SlotTable();
    this.patienceMs = patienceMs;
  }

  /** The outage has lasted too long for anything that is held to be trusted, so it all leaves. */
  empty(): void {
    for (const watcher of this.#owner.registrations.values()) {
      if (watcher instanceof Watcher)
        for (const member of watcher.members.values()) this.markLeaving(member, 'unreachable');
    }
    this.dispatch();
  }

  move(slot: number, dx: number, dy: number, dHeading: number, dz: number): void {
    const { poses, soleWatches } = this.#slots;
    if (soleWatches[slot] === undefined || dz !== 0) this.markDirty(this.entryAt(slot));
    else this.#moved.push(slot);
    poses[4 * slot] += dx;
    poses[4 * slot + 1] += dy;
    poses[4 * slot + 2] += dHeading;
    poses[4 * slot + 3] += dz;
  }

  change(slot: number, change: Change): void {
    const entry = this.entryAt(slot);
    entry.apply(change, (field, cause) => {
      const message = `${show(entry.key)} came without ${show(field.name)}: ${messageOf(cause)}`;
      this.#owner.report(new EarshotError('malformed-frame', message, { cause }));
    });
    this.markDirty(entry);
  }

  other(slot: number, op: number, reader: Reader): void {
    if (op === Other.Open) {
      const slots = this.#slots;
      const entry = slots.open(slot, reader);
      const change = readChange(reader, NO_LIMITS);
      this.change(slot, change);
      if (change.hasSameAttrs) entry.attrs = slots.lastAttrs;
      slots.lastAttrs = entry.attrs;
    } else if (op === Other.Join) this.#join(this.entryAt(slot), this.#owner.registrations.get(reader.uint()));
    else if (op === Other.Part) {
      const [reason, watchId] = [readReason(reader), reader.uint()];
      for (let member = this.entryAt(slot).firstMember; member; member = member.next) {
        if (member.watch.id === watchId) this.markLeaving(member, reason);
      }
    } else if (op === Other.Drop) {
      readReason(reader);
      this.#slots.entries[slot] = undefined;
    } else if (op === Other.Last) this.entryAt(slot).isLast = true;
    else if (op === Other.Incarnation) this.entryAt(slot).incarnation = reader.uint();
    else if (op === Other.Scale) this.#slots.predictor.scale(this.entryAt(slot).slot, reader.uint());
    else reader.blob();
  }

  markDirty(entry: ReceivedState<Watcher>): void {
    if (entry.isDirty) return;
    entry.isDirty = true;
    this.#dirty.push(entry);
  }

  markLeaving(member: WatchMember<Watcher>, reason: LeaveReason): void {
    if (!member.leaving) this.#leaving.push(member);
    member.leaving = reason;
  }

  /** Observers may close watches, or the node, at any point in this. */
  dispatch(): void {
    for (const member of this.#leaving) this.#leave(member);
    this.#leaving.length = 0;
    for (const entry of this.#dirty) this.#update(entry);
    this.#dispatchMoves();
    this.#dirty.length = 0;
    for (const member of this.#entering) {
      const { watch, entry } = member;
      if (this.#touch(watch)) member.handle = watch.observer.enter(entry, watch.dataOf(member));
      member.hasEntered = true;
    }
    this.#entering.length = 0;
    for (const watch of this.#touched) {
      watch.isTouched = false;
      if (!watch.isClosed) watch.observer.settled?.();
    }
    this.#touched.length = 0;
  }

  #dispatchMoves(): void {
    const { entries, poses, soleWatches, soleHandles } = this.#slots;
    const moved = this.#moved;
    let sum = 0;
    for (const slot of moved) sum += soleWatches[slot]?.observer.prefetch?.(soleHandles[slot]) ?? 0;
    prefetched[0] = sum;
    for (let slot = moved.pop(); slot !== undefined; slot = moved.pop()) {
      const watch = soleWatches[slot];
      if (watch) watch.observer.move?.(soleHandles[slot], poses[4 * slot], poses[4 * slot + 1], poses[4 * slot + 2]);
      else if (entries[slot]) this.#update(entries[slot] as ReceivedState<Watcher>);
    }
  }

  #update(entry: ReceivedState<Watcher>): void {
    const { firstMember } = entry;
    entry.isDirty = false;
    if (firstMember?.hasEntered && !firstMember.next && firstMember.watch.observer.move) {
      entry.table.setSole(entry.slot, firstMember);
    }
    for (let member = firstMember; member; member = member.next) {
      const { watch } = member;
      if (member.hasEntered && this.#touch(watch)) watch.observer.update(member.handle, entry, watch.dataOf(member));
    }
  }

  entryAt(slot: number): ReceivedState<Watcher> {
    const entry = this.#slots.entries[slot];
    if (!entry) throw malformed('a record names an empty slot');
    return entry;
  }

  #join(entry: ReceivedState<Watcher>, watch: Registration | undefined): void {
    if (!(watch instanceof Watcher)) return;
    const old = watch.members.get(entry.key);
    // A broker that has not heard that a publisher left it has older values than the node may have seen elsewhere.
    if (old && entry.from.nodeId === old.entry.from.nodeId && entry.incarnation < old.entry.incarnation)
      this.markLeaving(old, 'unreachable');
    else if (old && watch.continues(old.entry, entry)) {
      old.unbind();
      old.bind(entry);
      old.leaving = undefined;
      watch.stale.delete(old);
      this.markDirty(entry);
      return;
    }
    if (old) this.markLeaving(old, old.leaving ?? 'destroyed');
    const member = new WatchMember(watch, entry);
    watch.members.set(entry.key, member);
    this.#entering.push(member);
  }

  #leave(member: WatchMember<Watcher>): void {
    const { watch, leaving, entry } = member;
    if (!leaving) return;
    member.leaving = undefined;
    member.unbind();
    watch.stale.delete(member);
    if (watch.members.get(entry.key) === member) watch.members.delete(entry.key);
    if (this.#touch(watch)) watch.observer.leave(member.handle, leaving);
  }

  /** Returns whether the watch is still open. */
  #touch(watch: Watcher): boolean {
    if (!watch.isTouched) this.#touched.push(watch);
    watch.isTouched = true;
    return !watch.isClosed;
  }
}
