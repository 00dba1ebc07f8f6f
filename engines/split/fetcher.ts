import type { Timer } from '../../base/clock.js';
import { unlessAtLimit } from '../../protocol/limits.js';
import { equalTo } from '../../protocol/pubsub/filter.js';
import type { Listening, Seen } from '../../protocol/pubsub/pubsub.js';
import {
  ANYONE,
  FOR,
  ID,
  packRequest,
  type Reply,
  readReply,
  SELECTION,
  selectionKey,
} from '../../protocol/world/bodies.js';
import { nodeTopic, worldTopic } from '../../protocol/world/topics.js';
import type { ViewSpec, WorldContext } from '../engine.js';
import type { Inquiry, Scope } from './strategy.js';
import type { Tracked } from './tracked.js';

export interface FetcherHost<T> {
  readonly spec: ViewSpec;
  /** Takes a reply, and returns the object that it was for, unless it was of no use. */
  take(reply: Reply): T | undefined;
  /** An object whose body came has had no pose, and is not in the scope after all. */
  discard(object: T): void;
}

interface Fetch<T> {
  /** Set for a general request. */
  readonly covers?: (state: Seen) => boolean;
  readonly subscriptions: Listening[];
  readonly objects: Set<T>;
  timer?: Timer;
}

/** A request and its reply each wait for a tick. */
const ANSWER_TICKS = 2.2;
/** A reply from point to point is lost only with a session, so it is given time for a slow network too. */
const FIRST_RETRY_MS = 500;
const LAST_RETRY_MS = 2000;

/**
 * A view's side of getting bodies: it subscribes for a while to the reply topic, and publishes a request. The paper
 * stops there. An object that the reply missed, as by moving meanwhile, is asked for from point to point.
 */
export class Fetcher<T extends Tracked> {
  readonly #site: WorldContext;
  readonly #host: FetcherHost<T>;
  readonly #fetches = new Set<Fetch<T>>();
  readonly #general = new Set<Fetch<T>>();

  constructor(site: WorldContext, host: FetcherHost<T>) {
    this.#site = site;
    this.#host = host;
  }

  /** The paper's case (a): the view has gained ground. In an outage these would pile up, and case (b) makes up for them. */
  gain(inquiry: Inquiry): void {
    if (inquiry.requests.length > 0 && this.#site.pubsub.isConnected)
      this.#general.add(this.#inquire(inquiry, undefined));
  }

  /** Case (b): a pose has come without its body. */
  want(object: T, scope: Scope): void {
    const { state } = object;
    if (object.fetch || !state) return;
    const general = object.version === 0 ? [...this.#general].findLast(({ covers }) => covers?.(state)) : undefined;
    const fetch =
      general ?? (scope.inquiryFor ? this.#inquire(scope.inquiryFor(state), state) : this.#askDirectly(state, true, 0));
    fetch.objects.add(object);
    object.fetch = fetch;
  }

  /** The object needs no body any more. */
  satisfy(object: T): void {
    const fetch = object.fetch as Fetch<T> | undefined;
    object.fetch = undefined;
    object.misses = 0;
    if (fetch?.objects.delete(object) && !fetch.covers) this.#end(fetch);
  }

  /** Replies that are under way will be of no use. */
  restart(): void {
    this.#general.clear();
  }

  close(): void {
    for (const fetch of this.#fetches) this.#end(fetch);
  }

  /** `only` is the one object that the inquiry is for, if it is not general. */
  #inquire({ replyFilters, requests, covers }: Inquiry, only: Seen | undefined): Fetch<T> {
    const { pubsub, world } = this.#site;
    const { filter: where, props: selection } = this.#host.spec;
    const fetch: Fetch<T> = { covers, subscriptions: [], objects: new Set() };
    const conditions = [
      ...where,
      equalTo(SELECTION, selectionKey(selection)),
      ...(only ? [equalTo(ID, only.key)] : []),
    ];
    this.#fetches.add(fetch);
    // A node at one of its limits misses these answers, and asks again later.
    unlessAtLimit(() => {
      for (const filter of replyFilters) {
        const subscription = pubsub.subscribe(worldTopic('reply', world), [...filter, ...conditions], (event) => {
          const object = this.#host.take(readReply(event));
          if (object && !object.state) fetch.objects.add(object);
        });
        fetch.subscriptions.push(subscription);
      }
      for (const { attrs: place, extent, wanted } of requests) {
        const attrs = new Map(Object.entries(place)).set(FOR, only?.from.nodeId ?? ANYONE);
        const data = packRequest({ selection, wanted });
        pubsub.publish({ topic: worldTopic('request', world), attrs, extent, canWait: true, data });
      }
    });
    this.#awaitAnswers(fetch);
    return fetch;
  }

  /**
   * Once the subscriptions are in force the broker has the request, and only the master's part is left to wait for. On a
   * slow network the wait is cut short all the same: that costs a second reply, where waiting would keep an object unseen.
   */
  #awaitAnswers(fetch: Fetch<T>): void {
    const { clock, tickMs } = this.#site.pubsub;
    const wait = (): void => {
      if (!this.#fetches.has(fetch)) return;
      const networkMs = 3 * this.#site.pubsub.roundTripMs;
      fetch.timer = clock.after(ANSWER_TICKS * tickMs + Math.min(networkMs, tickMs), () => {
        this.#chase(fetch);
        fetch.timer = clock.after(networkMs, () => this.#expire(fetch));
      });
    };
    Promise.all(fetch.subscriptions.map((subscription) => subscription.inForce())).then(wait, () => {});
  }

  /** Asks from point to point for the bodies that have not come. */
  #chase(fetch: Fetch<T>): void {
    this.#general.delete(fetch);
    for (const object of fetch.objects) {
      if (!object.state || object.fetch !== fetch) continue;
      const retry = this.#askDirectly(object.state, false, object.misses++);
      retry.objects.add(object);
      object.fetch = retry;
    }
  }

  #expire(fetch: Fetch<T>): void {
    this.#end(fetch);
    this.#chase(fetch);
    for (const object of fetch.objects) if (!object.state) this.#host.discard(object);
  }

  #askDirectly({ from, serial }: Seen, canWait: boolean, misses: number): Fetch<T> {
    const { pubsub, world } = this.#site;
    const fetch: Fetch<T> = { subscriptions: [], objects: new Set() };
    const data = packRequest({ selection: this.#host.spec.props, wanted: serial });
    this.#fetches.add(fetch);
    unlessAtLimit(() =>
      pubsub.publish({ topic: nodeTopic('request', from.nodeId, world), attrs: new Map(), data, canWait }),
    );
    const waitMs = (canWait ? ANSWER_TICKS * pubsub.tickMs : 0) + Math.min(LAST_RETRY_MS, FIRST_RETRY_MS * 2 ** misses);
    fetch.timer = pubsub.clock.after(waitMs, () => this.#expire(fetch));
    return fetch;
  }

  #end(fetch: Fetch<T>): void {
    this.#fetches.delete(fetch);
    this.#general.delete(fetch);
    fetch.timer?.cancel();
    for (const subscription of fetch.subscriptions) subscription.close();
  }
}
