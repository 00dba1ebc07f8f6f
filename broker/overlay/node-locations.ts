// Which broker a node is on, so that an event on one of its own topics needs no entry in any summary.

import type { Clock } from '../../base/clock.js';
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { isEngineTopic } from '../../protocol/pubsub/events.js';
import { ExpiringMap } from '../state/expiring-map.js';
import type { Row } from '../state/row.js';
import type { StateTable } from '../state/table.js';
import type { NodeDirectory, RoutingPeer } from './routing.js';

/** Of two locations of one node, that of the higher incarnation is the later. */
interface Location {
  incarnation: number;
  /** None while the node is arriving somewhere, since its last broker must go on collecting its events. */
  brokerId: string | undefined;
}

const enum Notice {
  Arriving = 0,
  Here = 1,
  Where = 2,
}

/** How long a location that came in a notice is kept after its last use, at least. */
const KEEP_MS = 60_000;
const NOBODY: readonly never[] = [];

const noticeOf = (kind: Notice, nodeId: string, incarnation = 0): Uint8Array =>
  new Writer().byte(kind).text(nodeId).uint(incarnation).copy();

/**
 * A broker nearly always holds a state of a node that it has an event for, or has just had its call, and so knows where that node is. Otherwise the
 * event goes to every peer, and the node's broker answers. Either way it leaves at once, in its publisher's order.
 * A location can become wrong only when the node changes broker, so only that is told to all peers.
 */
export class NodeLocations implements NodeDirectory {
  readonly #id: string;
  readonly #table: StateTable;
  readonly #peers = new Map<string, RoutingPeer>();
  readonly #own = new Map<string, Location & { hasMoved: boolean }>();
  readonly #byStates = new Map<string, Location & { states: number }>();
  readonly #moveListeners = new Map<string, Set<(brokerId: string) => void>>();
  readonly #told: ExpiringMap<Location>;

  constructor(brokerId: string, clock: Clock, table: StateTable) {
    this.#id = brokerId;
    this.#table = table;
    this.#told = new ExpiringMap(clock, KEEP_MS);
    table.visibilityListeners.add(this.#noteRow);
  }

  /** The peers that must be sent an event for the node. */
  find(nodeId: string): readonly RoutingPeer[] {
    const brokerId = this.brokerOf(nodeId);
    if (brokerId === this.#id) return NOBODY;
    const peer = this.#peers.get(brokerId ?? '');
    if (peer) return [peer];
    this.#tellAll(noticeOf(Notice.Where, nodeId));
    return [...this.#peers.values()];
  }

  brokerOf(nodeId: string): string | undefined {
    const known = later(this.#own.get(nodeId), this.#byStates.get(nodeId));
    const told = this.#told.get(nodeId);
    if (told?.brokerId && !known) this.#told.set(nodeId, told);
    return later(known, told)?.brokerId;
  }

  heard(nodeId: string, brokerId: string): void {
    // An event does not give its node's incarnation, so anything else that is known of the node counts for more.
    if (!this.#byStates.has(nodeId) && !this.#told.get(nodeId)) this.#told.set(nodeId, { incarnation: 0, brokerId });
  }

  onMove(nodeId: string, listener: (brokerId: string) => void): () => void {
    const listeners = (this.#moveListeners.get(nodeId) ?? new Set()).add(listener);
    this.#moveListeners.set(nodeId, listeners);
    return () => void (listeners.delete(listener) && listeners.size === 0 && this.#moveListeners.delete(nodeId));
  }

  arriving(nodeId: string, incarnation: number): void {
    this.#own.set(nodeId, { incarnation, brokerId: undefined, hasMoved: true });
    this.#tellAll(noticeOf(Notice.Arriving, nodeId, incarnation));
  }

  announced(nodeId: string, incarnation: number): void {
    const former = this.#own.get(nodeId);
    this.#own.set(nodeId, { incarnation, brokerId: this.#id, hasMoved: former?.hasMoved === true });
    if (former && former.brokerId === undefined) this.#tellAll(noticeOf(Notice.Here, nodeId, incarnation));
  }

  sessionEnded(nodeId: string): void {
    this.#own.delete(nodeId);
  }

  receive(from: RoutingPeer, message: Uint8Array): void {
    const reader = new Reader(message);
    const [kind, nodeId, incarnation] = [reader.byte(), reader.text(), reader.uint()];
    if (kind > Notice.Where) throw malformed(`unknown notice ${kind}`);
    if (kind === Notice.Where) {
      const own = this.#own.get(nodeId);
      if (own?.brokerId) send(from, noticeOf(Notice.Here, nodeId, own.incarnation));
      return;
    }
    const location = { incarnation, brokerId: kind === Notice.Here ? from.id : undefined };
    this.#told.set(nodeId, later(location, this.#told.get(nodeId)) as Location);
    const byStates = this.#byStates.get(nodeId);
    if (byStates && byStates.incarnation <= incarnation) Object.assign(byStates, location);
    for (const listener of this.#moveListeners.get(nodeId) ?? []) listener(from.id);
  }

  /** The link is new or has restarted, so the peer may have missed the arrivals here. */
  linked(peer: RoutingPeer): void {
    this.#peers.set(peer.id, peer);
    for (const [nodeId, { hasMoved, brokerId, incarnation }] of this.#own)
      if (hasMoved) send(peer, noticeOf(brokerId ? Notice.Here : Notice.Arriving, nodeId, incarnation));
  }

  peerGone(brokerId: string): void {
    this.#peers.delete(brokerId);
  }

  close(): void {
    this.#table.visibilityListeners.delete(this.#noteRow);
    this.#told.close();
  }

  #tellAll(notice: Uint8Array): void {
    for (const peer of this.#peers.values()) send(peer, notice);
  }

  /** Only nodes that are in a world have topics of their own. */
  readonly #noteRow = ({ origin, topic, from: { nodeId }, incarnation, isVisible }: Row): void => {
    if (!origin || !isEngineTopic(topic)) return;
    const known = this.#byStates.get(nodeId);
    if (!isVisible) {
      if (known && --known.states === 0) this.#byStates.delete(nodeId);
      return;
    }
    const location = later(later(known, this.#told.get(nodeId)), { incarnation, brokerId: origin.id }) as Location;
    const states = (known?.states ?? 0) + 1;
    this.#byStates.set(nodeId, { incarnation: location.incarnation, brokerId: location.brokerId, states });
  };
}

/** The first, if they are of one incarnation. */
function later(one: Location | undefined, other: Location | undefined): Location | undefined {
  return !one || (other && other.incarnation > one.incarnation) ? other : one;
}

/** It goes with the next packet or batch. */
function send(peer: RoutingPeer, notice: Uint8Array): void {
  peer.sendRouted(notice, 'summary', true);
}
