import { CoalescedTask } from '../../base/coalesced-task.js';
import { Deferred } from '../../base/deferred.js';
import { picked, revised } from '../../protocol/pubsub/data.js';
import { type Envelope, stateIdOf } from '../../protocol/pubsub/events.js';
import type { Data, Observer, Seen } from '../../protocol/pubsub/pubsub.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import { type Reply, selectionKey } from '../../protocol/world/bodies.js';
import { BOUND } from '../../protocol/world/topics.js';
import type { ViewSpec, WorldContext } from '../engine.js';
import { Fetcher, type FetcherHost } from './fetcher.js';
import type { Scope, Strategy } from './strategy.js';
import { Tracked } from './tracked.js';
import { Trim } from './trim.js';

/** A view that joins poses with their bodies, and trims what its scope brings to what was asked for. */
export class SplitView<H> implements Observer<Tracked<H>>, FetcherHost<Tracked<H>> {
  spec: ViewSpec;
  readonly #site: WorldContext;
  readonly #observer: Observer<H>;
  readonly #scope: Scope;
  readonly #fetcher: Fetcher<Tracked<H>>;
  readonly #review: CoalescedTask;
  /** By life, so that an object and its successor with the same id are never mixed. */
  readonly #tracked = new Map<string, Tracked<H>>();
  /** The options by which to trim. They lag while the broker may be holding back poses that the new ones would need. */
  #trimSpec: ViewSpec;
  readonly #updates = { made: 0, applied: 0 };
  #trim: Trim | undefined;
  #dirty: Tracked<H>[] = [];
  #isAllDirty = true;
  /** Until the broker has a new choice of properties, the changes that ride with poses may lack some of them. */
  #reselections = 0;
  #waiting: { isDone(): boolean; outcome: Deferred }[] = [];
  #isClosed = false;

  constructor(site: WorldContext, strategy: Strategy, spec: ViewSpec, observer: Observer<H>) {
    this.spec = this.#trimSpec = spec;
    this.#site = site;
    this.#observer = observer;
    this.#review = new CoalescedTask(site.pubsub.clock, () => this.settled());
    this.#fetcher = new Fetcher(site, this);
    this.#scope = strategy.scope(spec, this, {
      refocused: () => this.#reviewAll(),
      gained: (inquiry) => this.#fetcher.gain(inquiry),
    });
    this.#scope.keepUp?.();
    this.#reviewAll();
  }

  reconfigure(spec: ViewSpec): void {
    const isReselected = selectionKey(spec.props) !== selectionKey(this.spec.props);
    const mayBeStale = this.spec.pace !== undefined || this.#site.pubsub.thins;
    this.#scope.update(spec, isReselected);
    this.spec = spec;
    if (isReselected) this.#forgetBodies();
    this.#scope.keepUp?.();
    if (isReselected) {
      this.#reselections++;
      const trustAgain = (): void => void this.#reselections--;
      this.#scope.inForce().then(trustAgain, trustAgain);
    }
    const number = ++this.#updates.made;
    const retrim = (): void => {
      if (number < this.#updates.applied) return;
      this.#updates.applied = number;
      this.#trimSpec = spec;
      this.#reviewAll();
    };
    if (mayBeStale) this.#scope.inForce().then(retrim, () => {});
    else retrim();
  }

  async inForce(): Promise<void> {
    await this.#scope.inForce();
    this.settled();
    const owed = [...this.#tracked.values()];
    await this.#until(() => {
      while (owed.length > 0 && (!owed[owed.length - 1].isWanted || owed[owed.length - 1].shown?.version)) owed.pop();
      return owed.length === 0;
    });
  }

  whenShown(life: string, version: number): Promise<void> {
    const object = this.#tracked.get(life);
    return this.#until(() => !object?.shown || object.shown.version >= version);
  }

  close(): void {
    this.#isClosed = true;
    this.#review.cancel();
    this.#scope.close();
    this.#fetcher.close();
    this.#tracked.clear();
    this.#release();
  }

  enter(state: Seen, recent: Data): Tracked<H> {
    const object = this.#track(stateIdOf(state));
    this.update(object, state, recent);
    return object;
  }

  update(object: Tracked<H>, state: Seen, recent: Data): void {
    const isResent = object.state !== undefined && object.state !== state;
    object.state = state;
    if (isResent && stateIdOf(state) !== object.life) this.#rehome(object, stateIdOf(state));
    object.recent = recent;
    if (!object.isDirty) this.#dirty.push(object);
    object.isDirty = true;
  }

  leave(object: Tracked<H>, reason: LeaveReason): void {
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
    this.#scope.keepUp?.();
    for (const object of objects) this.#judge(object);
    this.#release();
  }

  hear(event: Envelope): void {
    if (this.#trim?.hears(event) ?? true) this.#observer.hear?.(event);
  }

  take({ life, selectionKey: key, version, state, props }: Reply): Tracked<H> | undefined {
    if (this.#isClosed || key !== selectionKey(this.spec.props)) return undefined;
    const object = this.#track(life);
    if (!(version > object.version)) return object;
    this.#fetcher.satisfy(object);
    object.version = version;
    object.props = revised(object.props, picked(props, this.spec.props), true);
    this.#judge(object);
    // A body may change faster than it can be fetched. The reply is whole in itself, and will do if it is the newer.
    // But it lacks what only a bound node is sent, which must never be behind the pose.
    const isOwn = object.state?.attrs[BOUND] === this.#site.pubsub.nodeId;
    if (object.isWanted && version < object.latest && version > object.posed && !isOwn) this.#show(object, state);
    this.#release();
    return object;
  }

  /** A reply from point to point is of use only to a view that has the pose. */
  takeDirect(reply: Reply): void {
    if (this.#tracked.has(reply.life)) this.take(reply);
  }

  discard(object: Tracked<H>): void {
    this.#fetcher.satisfy(object);
    if (this.#tracked.get(object.life) === object) this.#tracked.delete(object.life);
  }

  #track(life: string): Tracked<H> {
    const object = this.#tracked.get(life) ?? new Tracked<H>(life);
    this.#tracked.set(life, object);
    return object;
  }

  /** The object has another holder, from whom alone replies count. A body from before is good unless it is too new. */
  #rehome(object: Tracked<H>, life: string): void {
    this.discard(object);
    object.life = life;
    object.posed = 0;
    this.#tracked.set(life, object);
    if (object.version > object.latest) object.version = 0;
  }

  #forgetBodies(): void {
    this.#fetcher.restart();
    for (const object of this.#tracked.values()) {
      this.#fetcher.satisfy(object);
      object.version = 0;
      if (object.shown) object.shown.version = 0;
    }
  }

  #reviewAll(): void {
    const { lead } = this.#scope;
    const { x, y } = this.#trimSpec;
    const focus = x === undefined || y === undefined ? lead?.focus : { x, y };
    this.#trim = lead && new Trim(this.#trimSpec, focus, this.#site.walls);
    this.#isAllDirty = true;
    this.#review.soon();
  }

  /** A pose is shown only with its own body, so that what changed together arrives together. */
  #judge(object: Tracked<H>): void {
    const { state } = object;
    object.isDirty = false;
    if (!state || this.#isClosed) return;
    if (this.#reselections === 0) object.catchUp();
    const { version, latest } = object;
    if (version < latest) this.#fetcher.want(object, this.#scope);
    else if (object.fetch) this.#fetcher.satisfy(object);
    object.isWanted = this.#trim?.holds(state.x ?? 0, state.y ?? 0, object.shown !== undefined) ?? true;
    if (!object.isWanted) this.#hide(object, 'out-of-view');
    else if (version === latest) this.#show(object, state);
  }

  #show(object: Tracked<H>, state: Seen): void {
    const { shown, props, version } = object;
    if (this.#isClosed) return;
    object.posed = version;
    if (shown) {
      shown.version = version;
      this.#observer.update(shown.handle, state, props);
    } else object.shown = { handle: this.#observer.enter(state, props), version };
  }

  #hide(object: Tracked<H>, reason: LeaveReason): void {
    const { shown } = object;
    object.shown = undefined;
    object.posed = 0;
    object.isWanted = false;
    if (shown) this.#observer.leave(shown.handle, reason);
  }

  #until(isDone: () => boolean): Promise<void> {
    const outcome = new Deferred();
    this.#waiting.push({ isDone, outcome });
    this.#release();
    return outcome.promise;
  }

  #release(): void {
    if (this.#waiting.length === 0) return;
    this.#waiting = this.#waiting.filter(({ isDone, outcome }) => {
      const isOver = this.#isClosed || isDone();
      if (isOver) outcome.resolve();
      return !isOver;
    });
  }
}
