// Keeps a broadcast or an answer from overtaking the bodies that go with the poses which came before it.
import type { Timer } from '../../base/clock.js';
import { CoalescedTask } from '../../base/coalesced-task.js';
import type { Envelope } from '../../protocol/pubsub/events.js';
import type { PubSub } from '../../protocol/pubsub/pubsub.js';
import { awaitedTopic, eventKind } from '../../protocol/world/event-topics.js';
import { worldTopic } from '../../protocol/world/topics.js';

/** Asks at once for the bodies that a world's views lack of one node's objects. Returns a test for each, true once it is shown. */
type HurryBodies = (ownerId: string) => (() => boolean)[];

interface Waiting {
  readonly pass: () => void;
  awaited: (() => boolean)[];
  timer?: Timer;
}

/** A trip that took longer than this says more of a stall than of the path. */
const LONGEST_TRIP_MS = 1000;

const byNode = new WeakMap<PubSub, BodyWaits>();

/**
 * The broker sends such an event after its publisher's poses, but an object is shown only with its body. So the event
 * waits here for those, for a tick and a round trip at most, and the publisher's later events wait behind it.
 */
export class BodyWaits {
  readonly #pubsub: PubSub;
  readonly #hurryByTopic = new Map<string, HurryBodies>();
  readonly #byPublisher = new Map<string, Waiting[]>();
  readonly #check: CoalescedTask;
  /** To the furthest broker and back. */
  #clusterTripMs = 0;

  private constructor(pubsub: PubSub) {
    this.#pubsub = pubsub;
    this.#check = new CoalescedTask(pubsub.clock, () => this.#passDue());
    pubsub.intercept((event, pass) => this.#take(event, pass));
    pubsub.onClosed(() => {
      for (const queue of this.#byPublisher.values()) for (const { timer } of queue.splice(0)) timer?.cancel();
      this.#byPublisher.clear();
      this.#check.cancel();
    });
  }

  /** One serves all a node's worlds, so that an event passes one stage however many they are. */
  static serving(pubsub: PubSub, world: string, hurry: HurryBodies): BodyWaits {
    const [node, topic] = [pubsub.root ?? pubsub, worldTopic('objects', world)];
    const waits = byNode.get(node) ?? new BodyWaits(node);
    byNode.set(node, waits);
    waits.#hurryByTopic.set(topic, hurry);
    pubsub.onClosed(() => waits.#hurryByTopic.delete(topic));
    return waits;
  }

  /** Times a new subscription, which comes into force after a round trip to the other brokers. */
  timeTrip(inForce: Promise<void>): void {
    const { clock } = this.#pubsub;
    const startMs = clock.now();
    const note = (): void => {
      this.#clusterTripMs = Math.min(LONGEST_TRIP_MS, clock.now() - startMs);
    };
    inForce.then(note, () => {});
  }

  /** Call it when a view may have caught up. */
  checkSoon(): void {
    if (this.#byPublisher.size > 0) this.#check.soon();
  }

  #passDue(): void {
    for (const [publisher, queue] of this.#byPublisher) {
      while (queue[0]?.awaited.every((isShown) => isShown())) {
        const { pass, timer } = queue.shift() as Waiting;
        timer?.cancel();
        pass();
      }
      if (queue.length === 0) this.#byPublisher.delete(publisher);
    }
  }

  #take(event: Envelope, pass: (event: Envelope) => void): void {
    const publisher = event.from.nodeId;
    const awaited = this.#hurryByTopic.get(awaitedTopic(event) ?? '')?.(publisher) ?? [];
    const queue = this.#byPublisher.get(publisher);
    if (awaited.length === 0 && (!queue || ['request', 'reply'].includes(eventKind(event.topic)))) {
      pass(event);
      return;
    }
    // The data points into a frame, whose buffer is used again.
    const kept = { ...event, data: new Uint8Array(event.data) };
    const waiting: Waiting = { pass: () => pass(kept), awaited };
    if (!queue?.push(waiting)) this.#byPublisher.set(publisher, [waiting]);
    if (awaited.length === 0) return;
    const { clock, tickMs } = this.#pubsub;
    // The trip to an owner also crosses that node's own link, and on a tree of brokers it takes more hops.
    waiting.timer = clock.after(tickMs + 2 * this.#clusterTripMs, () => {
      waiting.awaited = [];
      this.#passDue();
    });
  }
}
