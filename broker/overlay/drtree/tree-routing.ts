import { malformed } from '../../../protocol/codec/malformed.js';
import type { Envelope } from '../../../protocol/pubsub/events.js';
import type { Condition } from '../../../protocol/pubsub/filter.js';
import type { PeerBroker } from '../peer-broker.js';
import type { Routing, RoutingHost } from '../routing.js';
import { type BrokerEvent, kindOf, type RoutedMessage, readRouted, writeRouted } from './codec.js';
import { Fences } from './fences.js';
import { Members } from './members.js';
import { Router, type RouterOptions, type RouterUser } from './router.js';
import { TreeWaits } from './tree-waits.js';

/** Events are kept for a silent peer until it is removed; should silences overlap for long, until this much later. */
const KEEP_SLACK_MS = 5000;

/** A broker's router, with the overlay's links for its carrier. */
export class TreeRouting implements Routing {
  readonly #host: RoutingHost;
  readonly #peers = new Map<string, PeerBroker>();
  readonly #members = new Members();
  readonly #router: Router<BrokerEvent>;
  readonly #fences: Fences;
  readonly #waits: TreeWaits;
  #wasSettled = false;

  constructor(host: RoutingHost, shape: Pick<RouterOptions, 'strategy' | 'maxChildren'>) {
    const { id, clock, polls, settings } = host.context;
    const user: RouterUser<BrokerEvent> = {
      deliver: ({ event, bytes }) => host.event(event, bytes),
      isEarly: (origin, { fence }) => this.#fences.holdsBack(origin, fence),
      gap: () => host.gap(),
      progressed: () => this.#progressed(),
    };
    const limits = { windowBytes: settings.limits.linkWindowBytes, keepMs: settings.graceMs + KEEP_SLACK_MS };
    this.#host = host;
    this.#router = new Router({ id, members: this.#members, send: this.#send }, clock, user, { ...shape, ...limits });
    this.#fences = new Fences(id, this.#send);
    this.#waits = new TreeWaits(clock, polls, this.#router);
    this.#members.set(id, 'answering');
    this.#router.membersChanged();
  }

  get isSettled(): boolean {
    return this.#router.isSettled;
  }

  readonly want = (topic: string, filter: readonly Condition[]): (() => void) => this.#router.want(topic, filter);

  learn(): never {
    throw malformed('a summary asks for events, which go by the tree');
  }

  publish(event: Envelope, bytes: Uint8Array): void {
    const row = event.after && this.#host.context.table.find(event.after.topic, event.after.key);
    this.#router.publish({ event, bytes, fence: row && this.#fences.raise(row, [...this.#peers.values()]) });
  }

  receive({ id }: PeerBroker, bytes: Uint8Array): void {
    const message = readRouted(bytes);
    this.#host.context.traffic.fromPeers.add(kindOf(message), bytes.length);
    if (message.kind === 'fence') {
      this.#fences.pass(id, message);
      this.#router.resume(id);
    } else this.#router.receive(id, message);
  }

  linked(peer: PeerBroker): void {
    this.#peers.set(peer.id, peer);
    this.#fences.restate(peer.id);
    this.#router.reset(peer.id);
    this.peerChanged(peer);
  }

  peerChanged({ id, isSilent, hasDeparted }: PeerBroker): void {
    if (hasDeparted) {
      this.#peers.delete(id);
      this.#fences.forget(id);
      this.#members.set(id, 'gone');
      this.#router.reset(id);
    } else this.#members.set(id, isSilent ? 'silent' : 'answering');
    this.#router.membersChanged();
  }

  whenInForce(task: () => void, onLate?: () => void): void {
    this.#waits.whenInForce(task, onLate);
  }

  barrier(task: (isWhole: boolean) => void): void {
    this.#waits.barrier(task);
  }

  async leave(): Promise<void> {
    await new Promise((resolve) => this.#waits.whenArrived(resolve));
    this.#router.giveUp();
  }

  stats(): ReturnType<Routing['stats']> {
    const { sizes, place } = this.#router;
    const tree = place && {
      id: this.#host.context.id,
      ancestors: [...place.ancestors],
      children: place.levels.map((level) => [...level]),
    };
    return { summary: sizes.rectangles, queuedEvents: sizes.events, tree };
  }

  close(): void {
    this.#router.close();
    this.#waits.close();
  }

  /** A message to a broker that is not known yet is lost, and the reset that comes with its link makes up for that. */
  readonly #send = (to: string, message: RoutedMessage): void => {
    const canWait = message.kind === 'event' && message.payload.event.canWait;
    this.#peers.get(to)?.sendRouted(writeRouted(message), kindOf(message), canWait);
  };

  #progressed(): void {
    this.#waits.check();
    if (this.#wasSettled === this.isSettled) return;
    this.#wasSettled = this.isSettled;
    this.#host.progressed();
  }
}
