import { type Clock, every, type Timer } from '../../base/clock.js';
import type { EarshotError } from '../../base/errors.js';
import type { Writer } from '../../protocol/codec/bytes.js';
import { Up } from '../../protocol/messages.js';
import { picked, revised } from '../../protocol/pubsub/data.js';
import { type Envelope, isEngineTopic } from '../../protocol/pubsub/events.js';
import { filterWeight } from '../../protocol/pubsub/filter-weight.js';
import type { Data, Observer, Seen, Watching } from '../../protocol/pubsub/pubsub.js';
import { componentOf, type LeaveReason, POSE_COMPONENTS } from '../../protocol/pubsub/records.js';
import { type WatchSpec, writeWatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { Registration, type Registry } from './registration.js';
import type { ReceivedState, WatchMember } from './slot-table.js';

/** After a reconnect, the broker is asked what became of the keys that were held, up to this much text. */
const MAX_HELD_LENGTH = 1 << 15;
const LOOKUP_MS = 250;

/** What a watch needs of the `Mirror`, which tells observers of every change. */
export interface WatchDispatcher {
  readonly clock: Clock;
  readonly patienceMs: number;
  succeeds(last: Seen, next: Seen): boolean;
  markDirty(entry: ReceivedState<Watcher>): void;
  markLeaving(member: WatchMember<Watcher>, reason: LeaveReason): void;
  dispatch(): void;
}

/** A watch, as the node keeps it: its members, and their recovery after a lost connection. */
export class Watcher extends Registration implements Watching {
  readonly members = new Map<string, WatchMember<Watcher>>();
  /** Members from an earlier connection that the broker has not sent again, with the reason if it is known. */
  readonly stale = new Map<WatchMember<Watcher>, LeaveReason | undefined>();
  declare readonly observer: Observer<unknown>;
  isTouched = false;
  readonly #mirror: WatchDispatcher;
  #spec: WatchSpec | undefined;
  /** Where the followed state was last, so that a new session can stay put there too. */
  #rest: { key: string; point: { x: number; y: number } } | undefined;
  /** `props` has changed, so each member's data must be picked afresh. */
  #mustRepick = false;
  /** The revision whose confirmation means that the broker has sent all that it has. */
  #recoveredAt = 0;
  #patience: Timer | undefined;

  constructor(registry: Registry, id: number, mirror: WatchDispatcher, observer: Observer<unknown>) {
    super(registry, id);
    this.#mirror = mirror;
    this.observer = observer;
  }

  update(spec: WatchSpec): void {
    this.send((writer, revision) => {
      const rest = this.#rest?.key === spec.follow && spec.x === undefined ? this.#rest?.point : undefined;
      writeWatchSpec(writer.byte(Up.Watch).uint(this.id).uint(revision), { ...spec, ...rest });
    }, filterWeight(spec));
    this.#mustRepick ||= JSON.stringify(spec.props) !== JSON.stringify(this.#spec?.props);
    if (spec.follow !== this.#spec?.follow) this.#rest = undefined;
    this.#spec = spec;
  }

  override hear(event: Envelope): void {
    this.observer.hear?.(event);
  }

  /** Whether `next` is the same state as `last`: sent again, or gone on at another node. */
  continues(last: Seen, next: Seen): boolean {
    if (last.serial === next.serial && last.from.nodeId === next.from.nodeId) return true;
    return isEngineTopic(this.#spec?.topic ?? '') && this.#mirror.succeeds(last, next);
  }

  dataOf(member: WatchMember<Watcher>): Data {
    const { data } = member.entry;
    if (member.source === data) return member.data;
    const isAllNew = !member.hasEntered && this.#spec?.props === undefined;
    member.data = isAllNew ? data : revised(member.data, picked(data, this.#spec?.props), true);
    member.source = data;
    return member.data;
  }

  override announce(): void {
    // The followed state may be failing over too, and until it has, the new broker would not know where to look.
    const { follow, axes = [] } = this.#spec ?? {};
    const entry = this.members.get(follow as string)?.entry;
    const [x, y] = axes.map((name) =>
      componentOf(name) < 0 ? entry?.attrs[name] : entry?.[POSE_COMPONENTS[componentOf(name)]],
    );
    if (entry && typeof x === 'number' && typeof y === 'number') this.noteRest(entry.key, x, y);
    super.announce();
    this.#patience?.cancel();
    this.#recoveredAt = this.revision;
    for (const member of this.members.values()) this.stale.set(member, this.stale.get(member));
    this.#sendStale(Up.Held, (writer, { key }) => writer.text(key));
  }

  noteRest(key: string, x: number, y: number): void {
    this.#rest = { key, point: { x, y } };
  }

  noteTombstone(key: string, reason: LeaveReason): void {
    const member = this.members.get(key);
    if (!member || !this.stale.has(member)) return;
    if (this.#recoveredAt > 0) this.stale.set(member, reason);
    else {
      this.#mirror.markLeaving(member, reason);
      this.#mirror.dispatch();
    }
  }

  override confirm(revision: number): void {
    const mirror = this.#mirror;
    if (this.#mustRepick) {
      this.#mustRepick = revision < this.revision;
      for (const member of this.members.values()) {
        member.source = undefined;
        mirror.markDirty(member.entry);
      }
    }
    if (this.#recoveredAt > 0 && revision >= this.#recoveredAt) {
      this.#recoveredAt = 0;
      if (mirror.patienceMs === 0) this.#dropStale('out-of-view');
      else if (this.stale.size > 0) this.#awaitStale(mirror.patienceMs);
    }
    mirror.dispatch();
    super.confirm(revision);
  }

  override end(error?: EarshotError): void {
    super.end(error);
    this.#patience?.cancel();
    for (const member of this.members.values()) member.unbind();
    this.members.clear();
    this.stale.clear();
  }

  /** Their publishers may still be on the way to a broker, so each stays until the cluster knows better. */
  #awaitStale(patienceMs: number): void {
    const { clock } = this.#mirror;
    const untilMs = clock.now() + patienceMs;
    let isAsking = false;
    const ask = (): void => {
      if (this.stale.size === 0 || clock.now() >= untilMs) {
        this.#patience?.cancel();
        this.#dropStale('unreachable');
      } else if (!isAsking) {
        this.#sendStale(Up.Lookup, (writer, { key, from, serial }) => writer.text(key).text(from.nodeId).uint(serial));
        // A question may be large, and on a slow link the next would only queue behind it.
        isAsking = true;
        const mayAskAgain = (): void => {
          isAsking = false;
        };
        this.registry.flush(false).then(mayAskAgain, mayAskAgain);
      }
    };
    this.#patience = every(clock, LOOKUP_MS, ask);
    ask();
  }

  #sendStale(op: number, write: (writer: Writer, state: Seen) => void): void {
    const { sender } = this.registry;
    const states: Seen[] = [];
    let room = Math.min(MAX_HELD_LENGTH, sender.limits.maxDataBytes / 4);
    for (const { entry } of this.stale.keys()) {
      room -= entry.key.length + (op === Up.Lookup ? 8 : 1);
      if (room > 0 && states.length < sender.limits.maxStates) states.push(entry);
    }
    if (states.length === 0) return;
    sender.send(
      sender.encode((writer) => {
        writer.byte(op).uint(this.id).uint(states.length);
        for (const state of states) write(writer, state);
      }),
    );
  }

  #dropStale(otherwise: LeaveReason): void {
    for (const [member, reason] of this.stale) this.#mirror.markLeaving(member, reason ?? otherwise);
    this.#mirror.dispatch();
  }
}
