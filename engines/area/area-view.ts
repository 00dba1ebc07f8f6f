import { Chore } from '../../protocol/clock.js';
import { picked, revised } from '../../protocol/data.js';
import { Deferred } from '../../protocol/deferred.js';
import { type Envelope, lifeOf } from '../../protocol/events.js';
import type { Data, Observer, PubSub, Seen } from '../../protocol/pubsub.js';
import type { LeaveReason } from '../../protocol/records.js';
import type { ViewSpec } from '../engine.js';
import { Fetcher, type FetcherHost } from './fetcher.js';
import { type Reply, selectionKey } from './messages.js';
import { Rectangle } from './rectangle.js';
import { Tracked } from './tracked.js';

/** A view under `area`. It joins poses with their bodies, and trims its padded rectangle to what was asked for. */
export class AreaView<H> implements Observer<Tracked<H>>, FetcherHost<Tracked<H>> {
  spec: ViewSpec;
  readonly #observer: Observer<H>;
  readonly #onClosed: () => void;
  readonly #rectangle: Rectangle<Tracked<H>>;
  readonly #fetcher: Fetcher<Tracked<H>>;
  readonly #review: Chore;
  /** By life, so that an object and its successor with the same id are never mixed. */
  readonly #tracked = new Map<string, Tracked<H>>();
  #dirty: Tracked<H>[] = [];
  #isAllDirty = true;
  #waiting: { isDone(): boolean; outcome: Deferred }[] = [];
  #isClosed = false;

  constructor(pubsub: PubSub, world: string, spec: ViewSpec, observer: Observer<H>, onClosed: () => void) {
    this.spec = spec;
    this.#observer = observer;
    this.#onClosed = onClosed;
    this.#review = new Chore(pubsub.clock, () => this.settled());
    this.#fetcher = new Fetcher(pubsub, world, this);
    this.#rectangle = new Rectangle(pubsub, world, spec, this, {
      refocused: () => this.#reviewAll(),
      gained: (ground, { x, y }, halfWidth) => this.#fetcher.gain(ground, x, y, halfWidth),
    });
    this.#rectangle.keepUp();
  }

  reconfigure(spec: ViewSpec): void {
    const isReselected = selectionKey(spec.props) !== selectionKey(this.spec.props);
    this.spec = spec;
    for (const object of isReselected ? this.#tracked.values() : []) {
      this.#fetcher.satisfy(object);
      object.version = 0;
      if (object.shown) object.shown.version = 0;
    }
    this.#rectangle.update(spec, isReselected);
    this.#rectangle.keepUp();
    this.#reviewAll();
  }

  async inForce(): Promise<void> {
    await this.#rectangle.inForce();
    this.settled();
    const owed = [...this.#tracked.values()];
    await this.#until(() => {
      while (owed.length > 0 && (!owed[owed.length - 1].isWanted || owed[owed.length - 1].shown?.version)) owed.pop();
      return owed.length === 0;
    });
  }

  whenShown(life: string, version: number): Promise<void> {
    const object = this.#tracked.get(life);
    // The reply came behind the pose, so a pose that is older still has left its broker, and will never catch up.
    return this.#until(() => !object?.shown || object.shown.version >= Math.min(version, object.latest));
  }

  close(): void {
    this.#isClosed = true;
    this.#review.cancel();
    this.#rectangle.close();
    this.#fetcher.close();
    this.#tracked.clear();
    this.#release();
    this.#onClosed();
  }

  enter(state: Seen, recent: Data): Tracked<H> {
    const object = this.#track(lifeOf(state));
    this.update(object, state, recent);
    return object;
  }

  update(object: Tracked<H>, state: Seen, recent: Data): void {
    object.state = state;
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
    this.#rectangle.keepUp();
    for (const object of objects) this.#judge(object);
    this.#release();
  }

  hear(event: Envelope): void {
    const { attrs, extent } = event;
    const [x, y] = [Number(attrs.get('x')), Number(attrs.get('y'))];
    const isCircle = extent === undefined && this.spec.isCircle;
    if (this.#isWithin(x, y, extent ?? this.spec.range, isCircle)) this.#observer.hear?.(event);
  }

  take({ life, selectionKey: key, version, state, props }: Reply): Tracked<H> | undefined {
    if (this.#isClosed || key !== selectionKey(this.spec.props)) return undefined;
    const object = this.#track(life);
    if (!(version > object.version)) return object;
    this.#fetcher.satisfy(object);
    object.version = version;
    object.props = revised(object.props, picked(props, this.spec.props), true);
    this.#judge(object);
    // A body may change faster than it can be fetched. The reply is whole in itself, and newer than what is shown.
    if (object.isWanted && object.version < object.latest) this.#show(object, state);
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

  #reviewAll(): void {
    this.#isAllDirty = true;
    this.#review.soon();
  }

  /** A pose is shown only with its own body, so that what changed together arrives together. */
  #judge(object: Tracked<H>): void {
    const { state } = object;
    const { range, margin, isCircle } = this.spec;
    object.isDirty = false;
    if (!state || this.#isClosed) return;
    object.catchUp();
    const { version, latest } = object;
    if (version < latest) this.#fetcher.want(object, this.#rectangle.pad);
    else if (object.fetch) this.#fetcher.satisfy(object);
    object.isWanted = this.#isWithin(state.x ?? 0, state.y ?? 0, object.shown ? range + margin : range, isCircle);
    if (!object.isWanted) this.#hide(object, 'out-of-view');
    else if (version === latest) this.#show(object, state);
  }

  #isWithin(x: number, y: number, range: number, isCircle: boolean | undefined): boolean {
    const { focus } = this.#rectangle;
    if (!focus) return false;
    const dx = x - focus.x;
    const dy = y - focus.y;
    return isCircle ? dx * dx + dy * dy <= range * range : Math.abs(dx) <= range && Math.abs(dy) <= range;
  }

  #show(object: Tracked<H>, state: Seen): void {
    const { shown, props, version } = object;
    if (this.#isClosed) return;
    if (shown) {
      shown.version = version;
      this.#observer.update(shown.handle, state, props);
    } else object.shown = { handle: this.#observer.enter(state, props), version };
  }

  #hide(object: Tracked<H>, reason: LeaveReason): void {
    const { shown } = object;
    object.shown = undefined;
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
