// Gets the bodies of the objects in one view from their owners.
import type { Timer } from '../../base/clock.js';
import { unlessAtLimit } from '../../protocol/limits.js';
import { equalTo } from '../../protocol/pubsub/filter.js';
import type { Listening, Seen } from '../../protocol/pubsub/pubsub.js';
import {
  ANYONE,
  type BodyReply,
  FOR,
  ID,
  packRequest,
  readReply,
  SELECTION,
  selectionKey,
} from '../../protocol/world/bodies.js';
import { nodeTopic, worldTopic } from '../../protocol/world/topics.js';
import type { ViewSpec, WorldContext } from '../engine.js';
import type { BodyQuery, PoseWatch } from './pose-watch.js';
import { countReplySubscriptions, hasReplyRoom } from './reply-room.js';
import type { TrackedObject } from './tracked-object.js';

export interface BodyReceiver {
  readonly spec: ViewSpec;
  /** Takes a reply, and returns the object that it was for, or `undefined` if the reply was of no use. */
  take(reply: BodyReply): TrackedObject | undefined;
  /** An object's body came but its pose never did, so it is not in the view's watch after all. */
  discard(object: TrackedObject): void;
}

interface Fetch {
  /** Set if the fetch is for a region rather than one object. It tests whether an object is in that region. */
  readonly covers?: (state: Seen) => boolean;
  readonly subscriptions: Listening[];
  readonly objects: Set<TrackedObject>;
  /** Its request went straight to the owner, without waiting for a tick. */
  readonly isUrgent?: boolean;
  timer?: Timer;
}

/** A request and its reply each wait for a tick. */
const ANSWER_TICKS = 2.2;
/** A direct reply is lost only with a session, so it is given time for a slow network too. */
const FIRST_RETRY_MS = 500;
const MAX_RETRY_MS = 2000;
/** A reply that has not come in this time is lost, however slow the link. */
const MAX_QUEUED_MS = 20_000;

/**
 * A view's side of getting bodies: it subscribes for a while to the reply topic, and publishes a request. That is all
 * that the Mammoth paper does. Here, if no reply comes for an object, as when it has moved meanwhile, its owner is
 * asked directly.
 */
export class Fetcher {
  readonly #context: WorldContext;
  readonly #receiver: BodyReceiver;
  readonly #fetches = new Set<Fetch>();
  readonly #regionFetches = new Set<Fetch>();

  constructor(context: WorldContext, receiver: BodyReceiver) {
    this.#context = context;
    this.#receiver = receiver;
  }

  /**
   * Asks for the bodies in a region that the view has newly covered. During an outage or congestion such requests would
   * pile up, so none is sent, and `requestBody` makes up for them later. So it does for a region of too many tiles.
   */
  requestRegion(query: BodyQuery): void {
    const { pubsub } = this.#context;
    const mayAsk = pubsub.isConnected && !pubsub.isBusy && hasReplyRoom(pubsub, query.replyFilters.length);
    if (query.requests.length > 0 && mayAsk) this.#regionFetches.add(this.#send(query, undefined));
  }

  /** Asks for the body of an object whose pose has come without it. */
  requestBody(object: TrackedObject, poses: PoseWatch): void {
    const { state } = object;
    if (object.fetch || !state) return;
    let regionFetch: Fetch | undefined;
    if (object.version === 0) for (const each of this.#regionFetches) if (each.covers?.(state)) regionFetch = each;
    const query = regionFetch || !hasReplyRoom(this.#context.pubsub, 1) ? undefined : poses.queryFor?.(state);
    const fetch = regionFetch ?? (query ? this.#send(query, state) : this.#askDirectly(state, true, 0));
    fetch.objects.add(object);
    object.fetch = fetch;
  }

  /** The objects whose bodies have been asked for, and have not come. */
  get awaited(): TrackedObject[] {
    return [...this.#fetches].flatMap((fetch) => [...fetch.objects].filter((object) => object.fetch === fetch));
  }

  /** Asks the owner for a body by the quickest way, since an event waits for it. */
  hurry(object: TrackedObject): void {
    if (!object.state || (object.fetch as Fetch | undefined)?.isUrgent) return;
    this.cancelFor(object);
    const fetch = this.#askDirectly(object.state, false, 0);
    fetch.objects.add(object);
    object.fetch = fetch;
  }

  /** The object needs no body any more. */
  cancelFor(object: TrackedObject): void {
    const fetch = object.fetch as Fetch | undefined;
    object.fetch = undefined;
    object.misses = 0;
    if (fetch?.objects.delete(object) && !fetch.covers) this.#end(fetch);
  }

  /** Stops counting on the region requests that are under way, since their replies will be of no use. */
  restart(): void {
    this.#regionFetches.clear();
  }

  close(): void {
    for (const fetch of this.#fetches) this.#end(fetch);
  }

  /** `only` is the one object that the query is for, unless it is for a region. */
  #send({ replyFilters, requests, covers }: BodyQuery, only: Seen | undefined): Fetch {
    const { pubsub, world } = this.#context;
    const { filter: where, props: selection } = this.#receiver.spec;
    const fetch: Fetch = { covers, subscriptions: [], objects: new Set() };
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
          const object = this.#receiver.take(readReply(event));
          if (object && !object.state) fetch.objects.add(object);
        });
        fetch.subscriptions.push(subscription);
        countReplySubscriptions(pubsub, 1);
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
   * Sets the time after which missing bodies are asked for directly. Once the subscriptions are in force the broker has
   * the request, and only the owner's answer is left to wait for. On a slow network the wait is still kept short: that
   * costs a second reply, whereas waiting would keep an object unseen.
   */
  #awaitAnswers(fetch: Fetch): void {
    const { tickMs } = this.#context.pubsub;
    const wait = (): void => {
      if (!this.#fetches.has(fetch)) return;
      const networkMs = 3 * this.#context.pubsub.roundTripMs;
      this.#wait(fetch, ANSWER_TICKS * tickMs + Math.min(networkMs, tickMs), () => {
        this.#retryDirectly(fetch);
        this.#wait(fetch, networkMs, () => this.#expire(fetch));
      });
    };
    // A fetch that the token refuses must run out too, or its objects would still wait for it under the next token.
    // The broker confirms subscriptions in order, so the last stands for all.
    (fetch.subscriptions.at(-1)?.inForce() ?? Promise.resolve()).then(wait, wait);
  }

  /** Asks the owners directly for the bodies that have not come. */
  #retryDirectly(fetch: Fetch): void {
    this.#regionFetches.delete(fetch);
    for (const object of fetch.objects) {
      if (!object.state || object.fetch !== fetch) continue;
      const retry = this.#askDirectly(object.state, false, object.misses++);
      retry.objects.add(object);
      object.fetch = retry;
    }
  }

  #expire(fetch: Fetch): void {
    this.#end(fetch);
    this.#retryDirectly(fetch);
    for (const object of fetch.objects) if (!object.state) this.#receiver.discard(object);
  }

  #askDirectly({ from, serial }: Seen, canWait: boolean, misses: number): Fetch {
    const { pubsub, world } = this.#context;
    const fetch: Fetch = { subscriptions: [], objects: new Set(), isUrgent: !canWait };
    const data = packRequest({ selection: this.#receiver.spec.props, wanted: serial });
    this.#fetches.add(fetch);
    unlessAtLimit(() =>
      pubsub.publish({ topic: nodeTopic('request', from.nodeId, world), attrs: new Map(), data, canWait }),
    );
    const waitMs = (canWait ? ANSWER_TICKS * pubsub.tickMs : 0) + Math.min(MAX_RETRY_MS, FIRST_RETRY_MS * 2 ** misses);
    this.#wait(fetch, waitMs, () => this.#expire(fetch));
    return fetch;
  }

  /** On a slow link the reply may be queued behind others, and asking again would add to that. */
  #wait(fetch: Fetch, waitMs: number, giveUp: () => void): void {
    const { pubsub } = this.#context;
    let extraMs = 0;
    const check = (): void => {
      const moreMs = Math.min(FIRST_RETRY_MS, Math.min(pubsub.replyDelayMs, MAX_QUEUED_MS) - extraMs);
      extraMs += moreMs;
      if (moreMs > 0) fetch.timer = pubsub.clock.after(moreMs, check);
      else giveUp();
    };
    fetch.timer = pubsub.clock.after(waitMs, check);
  }

  #end(fetch: Fetch): void {
    this.#fetches.delete(fetch);
    this.#regionFetches.delete(fetch);
    fetch.timer?.cancel();
    countReplySubscriptions(this.#context.pubsub, -fetch.subscriptions.length);
    for (const subscription of fetch.subscriptions.splice(0)) subscription.close();
  }
}
