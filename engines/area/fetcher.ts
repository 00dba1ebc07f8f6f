import { type Box, boxFilter, holdsPoint, squareAt } from '../../protocol/box.js';
import type { Timer } from '../../protocol/clock.js';
import type { EarshotError } from '../../protocol/errors.js';
import type { EventBody } from '../../protocol/events.js';
import { type Condition, equalTo } from '../../protocol/filter.js';
import type { Listening, PubSub, Seen } from '../../protocol/pubsub.js';
import { nodeTopic, worldTopic } from '../../protocol/topics.js';
import type { ViewSpec } from '../engine.js';
import { ANYONE, FOR, ID, packRequest, type Reply, readReply, SELECTION, selectionKey } from './messages.js';
import type { Tracked } from './tracked.js';

export interface FetcherHost<T> {
  readonly spec: ViewSpec;
  /** Takes a reply, and returns the object that it was for, unless it was of no use. */
  take(reply: Reply): T | undefined;
  /** An object whose body came has had no pose, and is not in the rectangle after all. */
  discard(object: T): void;
}

interface Fetch<T> {
  /** The ground that a general request asked for. */
  readonly ground: readonly Box[];
  readonly subscriptions: Listening[];
  readonly objects: Set<T>;
  timer?: Timer;
}

/** A request and its reply each wait for a tick. */
const ANSWER_TICKS = 2.5;
const LAST_RETRY_MS = 2000;

/**
 * A view's side of Mammoth's section 4.3.2: it subscribes for a while to the reply topic, and publishes a request.
 * The paper stops there. An object that the reply missed, as by moving meanwhile, is asked for from point to point.
 */
export class Fetcher<T extends Tracked> {
  readonly #pubsub: PubSub;
  readonly #world: string;
  readonly #host: FetcherHost<T>;
  readonly #fetches = new Set<Fetch<T>>();

  constructor(pubsub: PubSub, world: string, host: FetcherHost<T>) {
    this.#pubsub = pubsub;
    this.#world = world;
    this.#host = host;
  }

  /** Case (a): the view has gained ground. The request is published at its centre, and reaches all of its rectangle. */
  gain(ground: readonly Box[], x: number, y: number, halfWidth: number): void {
    if (ground.length === 0) return;
    const fetch = this.#listen(
      ground,
      ground.map((box) => boxFilter(box)),
    );
    this.#ask(worldTopic('request', this.#world), { x, y, [FOR]: ANYONE }, ground, {
      extent: halfWidth,
      canWait: true,
    });
    this.#awaitAnswers(fetch);
  }

  /** Case (b): a pose has come without its body. */
  want(object: T, pad: number): void {
    if (object.fetch) return;
    const { key, from, serial, x = 0, y = 0 } = object.state as Seen;
    let fetch: Fetch<T> | undefined;
    for (const each of object.version === 0 ? this.#fetches : [])
      if (each.ground.some((box) => holdsPoint(box, x, y))) fetch = each;
    if (!fetch) {
      fetch = this.#listen([], [[...boxFilter(squareAt(x, y, pad)), equalTo(ID, key)]]);
      this.#ask(worldTopic('request', this.#world), { x, y, [FOR]: from.nodeId }, serial, { canWait: true });
      this.#awaitAnswers(fetch);
    }
    fetch.objects.add(object);
    object.fetch = fetch;
  }

  /** The object needs no body any more. */
  satisfy(object: T): void {
    const fetch = object.fetch as Fetch<T> | undefined;
    object.fetch = undefined;
    object.misses = 0;
    if (fetch?.objects.delete(object) && fetch.ground.length === 0) this.#end(fetch);
  }

  close(): void {
    for (const fetch of this.#fetches) this.#end(fetch);
  }

  #listen(ground: readonly Box[], filters: readonly Condition[][]): Fetch<T> {
    const { filter: where, props } = this.#host.spec;
    const fetch: Fetch<T> = { ground, subscriptions: [], objects: new Set() };
    this.#fetches.add(fetch);
    this.#unlessFull(() => {
      for (const filter of filters) {
        const conditions = [...filter, ...where, equalTo(SELECTION, selectionKey(props))];
        const subscription = this.#pubsub.subscribe(worldTopic('reply', this.#world), conditions, (event) => {
          const object = this.#host.take(readReply(event));
          if (object && !object.state) fetch.objects.add(object);
        });
        fetch.subscriptions.push(subscription);
      }
    });
    return fetch;
  }

  #ask(
    topic: string,
    attrs: Record<string, number | string>,
    wanted: readonly Box[] | number,
    options: Partial<EventBody>,
  ): void {
    const data = packRequest({ selection: this.#host.spec.props, wanted });
    this.#unlessFull(() => this.#pubsub.publish({ topic, attrs: new Map(Object.entries(attrs)), data, ...options }));
  }

  /** A node at one of its limits misses this answer, and asks again later. */
  #unlessFull(action: () => void): void {
    try {
      action();
    } catch (error) {
      if ((error as EarshotError).code !== 'limit-exceeded') throw error;
    }
  }

  /** The time that the subscriptions take to come into force stands in for the round trip, which is not known. */
  #awaitAnswers(fetch: Fetch<T>): void {
    const { clock, tickMs } = this.#pubsub;
    const askedAt = clock.now();
    const wait = (): void => {
      if (!this.#fetches.has(fetch)) return;
      const tripMs = Math.min(LAST_RETRY_MS, clock.now() - askedAt);
      fetch.timer = clock.after(ANSWER_TICKS * tickMs + 2 * tripMs, () => this.#expire(fetch));
    };
    Promise.all(fetch.subscriptions.map((subscription) => subscription.inForce())).then(wait, () => {});
  }

  #expire(fetch: Fetch<T>): void {
    this.#end(fetch);
    for (const object of fetch.objects) {
      if (!object.state) this.#host.discard(object);
      else if (object.fetch === fetch) this.#askDirectly(object, object.state);
    }
  }

  #askDirectly(object: T, { from, serial }: Seen): void {
    const { clock, tickMs } = this.#pubsub;
    const fetch: Fetch<T> = { ground: [], subscriptions: [], objects: new Set([object]) };
    this.#fetches.add(fetch);
    object.fetch = fetch;
    this.#ask(nodeTopic('request', from.nodeId, this.#world), {}, serial, {});
    fetch.timer = clock.after(Math.min(LAST_RETRY_MS, 4 * tickMs * 2 ** object.misses++), () => this.#expire(fetch));
  }

  #end(fetch: Fetch<T>): void {
    this.#fetches.delete(fetch);
    fetch.timer?.cancel();
    for (const subscription of fetch.subscriptions) subscription.close();
  }
}
