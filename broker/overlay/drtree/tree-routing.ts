// The DR-tree as a `Routing`: it connects a `Router` to the broker's overlay.

import { malformed } from '../../../protocol/codec/malformed.js';
import type { Envelope } from '../../../protocol/pubsub/events.js';
import type { Condition } from '../../../protocol/pubsub/filter.js';
import type { Backpressure } from '../../backpressure.js';
import type { BrokerContext } from '../../context.js';
import type { StateTable } from '../../state/table.js';
import type { Polls } from '../polls.js';
import type { EventProgress, EventTopics, Routing, RoutingListener, RoutingPeer } from '../routing.js';
import { SenderShares } from '../sender-shares.js';
import { type BrokerEvent, kindOf, type RoutedMessage, readRouted, writeRouted } from './codec.js';
import { Fences } from './fences.js';
import { Members } from './members.js';
import { Router, type RouterOptions, type RouterUser } from './router.js';
import { TreeWaits } from './tree-waits.js';

/**
 * Events are kept for a silent peer until it is removed. In case one silence follows another, they are kept at most
 * this much longer than `graceMs`.
 */
const KEEP_SLACK_MS = 60_000;

/** A broker's router, with the overlay's links for its carrier. */
export class TreeRouting implements Routing {
  readonly #context: BrokerContext;
  readonly #table: StateTable;
  readonly #topics: EventTopics;
  readonly #listener: RoutingListener;
  readonly #peers = new Map<string, RoutingPeer>();
  readonly #members = new Members();
  readonly #router: Router<BrokerEvent>;
  readonly #fences: Fences;
  readonly #waits: TreeWaits;
  readonly #shares: SenderShares;
  #wasSettled = false;

  constructor(
    context: BrokerContext,
    shape: Pick<RouterOptions, 'strategy' | 'maxChildren'>,
    parts: { table: StateTable; polls: Polls; topics: EventTopics; backpressure: Backpressure },
    listener: RoutingListener,
  ) {
    const { id, clock, settings } = context;
    const { table, polls, topics, backpressure } = parts;
    const user: RouterUser<BrokerEvent> = {
      deliver: ({ event, bytes }) => listener.event(event, bytes),
      isEarly: (origin, { event, fence }) =>
        fence !== undefined && this.#fences.delays(origin, fence, this.#mayGiveUp(event)),
      gap: () => listener.gap(),
      progressed: () => this.#progressed(),
    };
    const limits = { windowBytes: settings.limits.linkWindowBytes, keepMs: settings.graceMs + KEEP_SLACK_MS };
    const options = { ...shape, ...limits, summaryTopic: topics.summaryTopic };
    this.#context = context;
    this.#table = table;
    this.#topics = topics;
    this.#listener = listener;
    this.#router = new Router({ id, members: this.#members, send: this.#send }, clock, user, options);
    this.#fences = new Fences(id, clock, this.#send);
    this.#waits = new TreeWaits(clock, polls, this.#router);
    const { journal } = this.#router;
    this.#shares = new SenderShares(backpressure, {
      windowBytes: limits.windowBytes,
      bytes: () => journal.bytes,
      passed: () => journal.released,
      isStandingStill: () => !this.isSettled || journal.released < this.#router.arrived,
    });
    this.#members.set(id, 'answering');
    this.#router.membersChanged();
  }

  get isSettled(): boolean {
    return this.#router.isSettled;
  }

  get progress(): EventProgress {
    return this.#router;
  }

  readonly want = (topic: string, filter: readonly Condition[]): (() => void) => this.#router.want(topic, filter);

  learn(): never {
    throw malformed('a summary asks for events, which go by the tree');
  }

  publish(event: Envelope, bytes: Uint8Array): number {
    const row = event.after && this.#table.find(event.after.topic, event.after.key);
    const followsAll = this.#topics.awaitedTopic(event) !== undefined;
    const peers = row || followsAll ? [...this.#peers.values()] : [];
    peers[0]?.sendChangesBefore(event);
    this.#router.publish({ event, bytes, fence: peers[0] && this.#fences.raise(peers, row, followsAll) });
    this.#shares.add(event, bytes.length, this.#router.published);
    return 0;
  }

  receive({ id }: RoutingPeer, bytes: Uint8Array): void {
    const message = readRouted(bytes);
    this.#context.traffic.fromPeers.add(kindOf(message, this.#topics), bytes.length);
    if (message.kind === 'fence') {
      this.#fences.pass(id, message);
      this.#router.resume(id);
    } else {
      if (message.kind === 'event') this.#limitWait(message.origin, message.payload);
      this.#router.receive(id, message);
    }
  }

  linked(peer: RoutingPeer): void {
    this.#peers.set(peer.id, peer);
    this.#fences.restate(peer.id);
    this.#router.reset(peer.id);
    this.peerChanged(peer);
  }

  peerChanged({ id, status }: RoutingPeer): void {
    this.#members.set(id, status);
    if (status === 'gone') {
      this.#peers.delete(id);
      this.#fences.forget(id);
      this.#router.reset(id);
    }
    this.#router.membersChanged();
  }

  whenInForce(task: () => void, onLate?: () => void): void {
    this.#waits.whenInForce(task, onLate);
  }

  barrier(task: (isComplete: boolean) => void): void {
    this.#waits.barrier(task);
  }

  async leave(): Promise<void> {
    await new Promise((resolve) => this.#waits.whenArrived(resolve));
    this.#router.giveUp();
  }

  stats(): ReturnType<Routing['stats']> {
    const { sizes, place } = this.#router;
    const tree = place && {
      id: this.#context.id,
      ancestors: [...place.ancestors],
      children: place.levels.map((level) => [...level]),
    };
    return { summary: sizes.rectangles, queuedEvents: sizes.events, tree };
  }

  close(): void {
    this.#router.close();
    this.#fences.close();
    this.#waits.close();
  }

  /**
   * A message to a broker that is not known yet is dropped. The reset that comes with that broker's link makes up for
   * the loss.
   */
  readonly #send = (to: string, message: RoutedMessage): void => {
    const canWait = message.kind === 'event' && message.payload.event.canWait;
    this.#peers.get(to)?.sendRouted(writeRouted(message), kindOf(message, this.#topics), canWait);
  };

  /** An answer never overtakes the change to its own object. But an object that is not here is in no view here. */
  #mayGiveUp(event: Envelope): boolean {
    const { after } = event;
    return !after || (this.#topics.awaitedTopic(event) !== undefined && !this.#table.find(after.topic, after.key));
  }

  /** An event that may give up waits for its fence for a tick and a round trip at most, however bad the direct link is. */
  #limitWait(origin: string, { event, fence }: BrokerEvent): void {
    if (!fence || !this.#fences.delays(origin, fence, true) || !this.#mayGiveUp(event)) return;
    const waitMs = this.#context.settings.tickMs + (this.#peers.get(origin)?.roundTripMs ?? 0);
    this.#fences.setDeadline(origin, fence, waitMs, () => this.#router.resume(origin));
  }

  #progressed(): void {
    this.#waits.check();
    if (this.#wasSettled === this.isSettled) return;
    this.#wasSettled = this.isSettled;
    this.#listener.progressed();
  }
}
