import { CoalescedTask } from '../../base/coalesced-task.js';
import { Deferred } from '../../base/deferred.js';
import { Recent } from '../../base/recent.js';
import { picked, revised } from '../../protocol/pubsub/data.js';
import { type Envelope, stateIdOf } from '../../protocol/pubsub/events.js';
import { BOUND } from '../../protocol/pubsub/fields.js';
import type { Data, Observer, Seen } from '../../protocol/pubsub/pubsub.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import { type BodyReply, selectionKey } from '../../protocol/world/bodies.js';
import type { ViewSpec, WorldContext } from '../engine.js';
import { type BodyReceiver, Fetcher } from './fetcher.js';
import { PoseTable, Verdict } from './pose-table.js';
import type { OpenPoseWatch, PoseWatch } from './pose-watch.js';
import { TrackedObject } from './tracked-object.js';
import { Trim } from './trim.js';

const MAX_TRANSFERRED = 256;

/** A view that joins poses with their bodies, and trims what its watch brings to what was asked for. */
export class SplitView<H> implements Observer<number>, BodyReceiver {
  spec: ViewSpec;
  readonly #context: WorldContext;
  readonly #observer: Observer<H>;
  readonly #poses: PoseWatch;
  readonly #fetcher: Fetcher;
  readonly #review: CoalescedTask;
  readonly #onProgress: () => void;
  /**
   * The objects that the watch has brought, by state id, so that an object is never mixed up with a later one that has
   * the same key.
   */
  readonly #tracked = new Map<string, TrackedObject>();
  readonly #table = new PoseTable<H>();
  /** By their former state ids, objects that have changed owner lately, since a former owner's answer may come after. */
  readonly #transferred = new Recent<string, TrackedObject>(MAX_TRANSFERRED);
  /**
   * The options by which to trim. They lag behind `spec` while the broker may be holding back poses that the new
   * options would need.
   */
  #trimSpec: ViewSpec;
  readonly #updates = { made: 0, applied: 0 };
  #trim: Trim | undefined;
  /** Rises with each new trim. The second is the number against which all objects have been tested. */
  #trimNumber = 0;
  #sweptNumber = 0;
  /**
   * Under `maxItems` the broker sends only objects that have been in range, and gives each a place. So one in the margin
   * is shown even if this node never saw it in range, as when its body came late.
   */
  #isPickedByBroker: boolean;
  #dirty: TrackedObject[] = [];
  #isAllDirty = true;
  /**
   * How many changes of the view's `props` the broker has yet to confirm. Until it has, the recent changes that come
   * with poses may lack some properties.
   */
  #reselections = 0;
  #waiting: { isDone(): boolean; outcome: Deferred }[] = [];
  #isClosed = false;

  constructor(
    context: WorldContext,
    watchPoses: OpenPoseWatch,
    spec: ViewSpec,
    observer: Observer<H>,
    onProgress: () => void,
  ) {
    this.#onProgress = onProgress;
    this.spec = this.#trimSpec = spec;
    this.#isPickedByBroker = spec.maxItems !== undefined;
    this.#context = context;
    this.#observer = observer;
    this.#review = new CoalescedTask(context.pubsub.clock, () => this.settled());
    this.#fetcher = new Fetcher(context, this);
    this.#poses = watchPoses(spec, this, {
      refocused: () => this.#retrim(),
      settled: () => this.settled(),
      gained: (query) => this.#fetcher.requestRegion(query),
    });
    this.#poses.followFocus?.();
    this.#reviewAll();
  }

  reconfigure(spec: ViewSpec): void {
    const isReselected = selectionKey(spec.props) !== selectionKey(this.spec.props);
    const mayBeStale = this.spec.pace !== undefined || this.#context.pubsub.thins;
    const wasLimited = this.spec.maxItems !== undefined;
    this.#poses.update(spec, isReselected);
    this.spec = spec;
    if (isReselected) this.#forgetBodies();
    this.#poses.followFocus?.();
    if (isReselected) {
      this.#reselections++;
      const trustAgain = (): void => void this.#reselections--;
      this.#poses.inForce().then(trustAgain, trustAgain);
    }
    const number = ++this.#updates.made;
    if (spec.maxItems === undefined) this.#isPickedByBroker = false;
    else if (!wasLimited) this.#awaitPicking();
    const apply = (): void => {
      if (number < this.#updates.applied) return;
      this.#updates.applied = number;
      this.#trimSpec = spec;
      this.#reviewAll();
    };
    // The watch on a former focus may have been closed before it could say that its frame had settled.
    this.#review.soon();
    if (mayBeStale) this.#poses.inForce().then(apply, () => {});
    else apply();
  }

  async inForce(): Promise<void> {
    await this.#poses.inForce();
    this.settled();
    const pending = [...this.#tracked.values()];
    await this.#until(() => {
      while (pending.length > 0 && (!pending[pending.length - 1].isWanted || pending[pending.length - 1].shownVersion))
        pending.pop();
      return pending.length === 0;
    });
  }

  whenShown(stateId: string, version: number): Promise<void> {
    const object = this.#tracked.get(stateId) ?? this.#transferred.get(stateId);
    return this.#until(() => {
      const wanted = object?.stateId === stateId ? version : Math.min(version, object?.latest ?? 0);
      return !object?.isShown || object.shownVersion >= wanted;
    });
  }

  /**
   * Asks at once for the bodies that keep one owner's objects from being shown as their poses stand. Returns a test for
   * each, of whether it has caught up with that pose.
   */
  hurry(ownerId: string): (() => boolean)[] {
    if (this.#review.isDue) this.settled();
    const behind = this.#fetcher.awaited.filter(({ state, isWanted }) => isWanted && state?.from.nodeId === ownerId);
    return behind.map((object) => {
      const { latest } = object;
      this.#fetcher.hurry(object);
      return () => this.#isClosed || !object.isWanted || object.shownVersion >= latest;
    });
  }

  close(): void {
    this.#isClosed = true;
    this.#review.cancel();
    this.#poses.close();
    this.#fetcher.close();
    this.#tracked.clear();
    this.#resolveWaits();
  }

  enter(state: Seen, recent: Data): number {
    const index = this.#table.add(this.#track(stateIdOf(state)));
    this.update(index, state, recent);
    return index;
  }

  update(index: number, state: Seen, recent: Data): void {
    const object = this.#table.objects[index] as TrackedObject;
    const isResent = object.state !== undefined && object.state !== state;
    object.state = state;
    if (isResent && stateIdOf(state) !== object.stateId) this.#changeOwner(object, stateIdOf(state));
    object.recent = recent;
    this.#markDirty(object);
  }

  prefetch(index: number): number {
    const { verdicts, handles } = this.#table;
    return verdicts[index] === Verdict.Shown ? (this.#observer.prefetch?.(handles[index] as H) ?? 0) : 0;
  }

  /** Most moves take an object neither into the view nor out of it, and need no more than this. */
  move(index: number, x: number, y: number, heading: number): void {
    const observer = this.#observer;
    const { verdicts, handles } = this.#table;
    if (observer.move && this.#staysAsJudged(index, x, y)) {
      if (verdicts[index] === Verdict.Shown) observer.move(handles[index] as H, x, y, heading);
      return;
    }
    this.#markDirty(this.#table.objects[index] as TrackedObject);
    // No `settled` follows a move, unless the focus has moved too.
    if (this.#sweptNumber === this.#trimNumber) this.#review.soon();
  }

  leave(index: number, reason: LeaveReason): void {
    const object = this.#table.objects[index] as TrackedObject;
    this.#table.remove(index);
    object.state = undefined;
    this.discard(object);
    this.#hide(object, reason);
  }

  settled(): void {
    if (this.#isClosed) return;
    const objects = this.#isAllDirty ? this.#tracked.values() : this.#dirty;
    this.#review.cancel();
    this.#isAllDirty = false;
    this.#dirty = [];
    this.#poses.followFocus?.();
    for (const object of objects) this.#judge(object);
    if (this.#sweptNumber !== this.#trimNumber) this.#sweep();
    this.#resolveWaits();
  }

  hear(event: Envelope): void {
    if (this.#trim?.hears(event) ?? true) this.#observer.hear?.(event);
  }

  take({ stateId, selectionKey: key, version, state, props, packed }: BodyReply): TrackedObject | undefined {
    if (this.#isClosed || key !== selectionKey(this.spec.props)) return undefined;
    const object = this.#track(stateId);
    if (!(version > object.version)) return object;
    this.#fetcher.cancelFor(object);
    object.version = version;
    object.keepLarge(packed);
    object.props = revised(object.props, picked(props, this.spec.props), true);
    this.#judge(object);
    // A body may change faster than it can be fetched. A reply has a pose of its own, so it is shown if it is newer
    // than what is shown. The exception is an object that is bound to this node: a reply lacks its private fields,
    // which must never be behind the pose.
    const isOwn = object.state?.attrs[BOUND] === this.#context.pubsub.nodeId;
    if (object.isWanted && version < object.latest && version > object.shownPoseVersion && !isOwn) {
      this.#table.verdicts[object.index] = Verdict.None;
      this.#show(object, state);
    }
    this.#resolveWaits();
    return object;
  }

  /** A reply that was addressed to this node is of use only to a view that has the pose. */
  takeDirect(reply: BodyReply): void {
    if (this.#tracked.has(reply.stateId)) this.take(reply);
  }

  discard(object: TrackedObject): void {
    this.#fetcher.cancelFor(object);
    if (this.#tracked.get(object.stateId) === object) this.#tracked.delete(object.stateId);
  }

  #track(stateId: string): TrackedObject {
    const object = this.#tracked.get(stateId) ?? new TrackedObject(stateId);
    this.#tracked.set(stateId, object);
    return object;
  }

  /**
   * The object was transferred, so only its new owner's replies count. The body that the view has is kept, unless it is
   * newer than the new pose.
   */
  #changeOwner(object: TrackedObject, stateId: string): void {
    this.discard(object);
    this.#transferred.set(object.stateId, object);
    object.stateId = stateId;
    object.shownPoseVersion = 0;
    this.#tracked.set(stateId, object);
    if (object.version > object.latest) object.version = 0;
  }

  /** Until the broker has applied a new `maxItems`, the watch still holds all that is in its padding. */
  #awaitPicking(): void {
    const trust = (): void => {
      this.#isPickedByBroker = this.spec.maxItems !== undefined;
      this.#reviewAll();
    };
    this.#poses.inForce().then(trust, () => {});
  }

  #forgetBodies(): void {
    this.#fetcher.restart();
    for (const object of this.#tracked.values()) {
      this.#fetcher.cancelFor(object);
      this.#markDirty(object);
      object.version = object.shownVersion = 0;
    }
  }

  #markDirty(object: TrackedObject): void {
    if (!object.isDirty) this.#dirty.push(object);
    object.isDirty = true;
    if (object.state) this.#table.verdicts[object.index] = Verdict.None;
  }

  #reviewAll(): void {
    this.#isAllDirty = true;
    this.#retrim();
    this.#review.soon();
  }

  #retrim(): void {
    const { tracker } = this.#poses;
    const { x, y } = this.#trimSpec;
    const focus = x === undefined || y === undefined ? tracker?.focus : { x, y };
    this.#trim = tracker && new Trim(this.#trimSpec, focus, this.#context.walls);
    this.#trimNumber++;
  }

  /** The focus has moved, so objects that have not may have crossed the view's edge. */
  #sweep(): void {
    this.#sweptNumber = this.#trimNumber;
    const { objects, trimNumbers } = this.#table;
    for (let index = 0; index < objects.length; index++) {
      const object = trimNumbers[index] === this.#trimNumber ? undefined : objects[index];
      if (object && !this.#staysAsJudged(index, object.state?.x ?? 0, object.state?.y ?? 0)) this.#judge(object);
    }
  }

  /** Whether an object is still on the side of the view's edge on which it was last judged to be. */
  #staysAsJudged(index: number, x: number, y: number): boolean {
    const verdict = this.#table.verdicts[index];
    if (verdict === Verdict.None) return false;
    return this.#isWantedAt(index, x, y, verdict === Verdict.Shown) === (verdict !== Verdict.Outside);
  }

  #isWantedAt(index: number, x: number, y: number, isShown: boolean): boolean {
    if (!this.#trim) return true;
    this.#table.trimNumbers[index] = this.#trimNumber;
    return this.#trim.holds(x, y, isShown || this.#isPickedByBroker);
  }

  /**
   * Decides whether an object is shown, and asks for its body if that is missing. A pose is shown only with its own
   * version of the body, so that what changed together arrives together.
   */
  #judge(object: TrackedObject): void {
    const { state } = object;
    object.isDirty = false;
    if (!state || this.#isClosed) return;
    if (this.#reselections === 0) object.catchUp(this.#context.pubsub.limits.maxDataBytes);
    const { version, latest, isShown, index } = object;
    const { verdicts } = this.#table;
    const isWanted = this.#isWantedAt(index, state.x ?? 0, state.y ?? 0, isShown);
    verdicts[index] = Verdict.None;
    // The leave comes next, with its true reason, so a last write takes an object neither into the view nor out of it.
    if (state.isLast && !(isShown && isWanted && version === latest)) return;
    if (version < latest) this.#fetcher.requestBody(object, this.#poses);
    else if (object.fetch) this.#fetcher.cancelFor(object);
    object.isWanted = isWanted;
    if (!isWanted) this.#hide(object, 'out-of-view');
    else if (version === latest) this.#show(object, state);
    // A listener may have changed the view meanwhile.
    if (object.isDirty) return;
    if (!isWanted) verdicts[index] = Verdict.Outside;
    else if (version === latest) verdicts[index] = Verdict.Shown;
    else if (!isShown) verdicts[index] = Verdict.Awaited;
  }

  #show(object: TrackedObject, state: Seen): void {
    const { props, version, index } = object;
    const { handles } = this.#table;
    if (this.#isClosed) return;
    object.shownPoseVersion = version;
    if (object.isShown) {
      object.shownVersion = version;
      this.#observer.update(handles[index] as H, state, props);
    } else {
      handles[index] = this.#observer.enter(state, props);
      object.isShown = true;
      object.shownVersion = version;
    }
  }

  #hide(object: TrackedObject, reason: LeaveReason): void {
    const { isShown, index } = object;
    const handle = this.#table.handles[index];
    this.#table.handles[index] = undefined;
    object.shownVersion = object.shownPoseVersion = 0;
    object.isShown = object.isWanted = false;
    if (isShown) this.#observer.leave(handle as H, reason);
  }

  #until(isDone: () => boolean): Promise<void> {
    const outcome = new Deferred();
    this.#waiting.push({ isDone, outcome });
    this.#resolveWaits();
    return outcome.promise;
  }

  /** Resolves the waits whose condition now holds. */
  #resolveWaits(): void {
    this.#onProgress();
    if (this.#waiting.length === 0) return;
    this.#waiting = this.#waiting.filter(({ isDone, outcome }) => {
      const isOver = this.#isClosed || isDone();
      if (isOver) outcome.resolve();
      return !isOver;
    });
  }
}
