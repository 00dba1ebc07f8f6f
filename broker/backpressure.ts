// Back-pressure: a player that has more than its share of a queue is not read until the queue has made room.

import type { Clock } from '../base/clock.js';
import { CoalescedTask } from '../base/coalesced-task.js';
import { malformed } from '../protocol/codec/malformed.js';
import { unpack } from '../protocol/codec/values.js';
import type { Envelope } from '../protocol/pubsub/events.js';
import type { BrokerContext } from './context.js';

/** The limit that bounds a shared queue: that of a game server's events, or of what goes between brokers. */
export type QueueLimit = (typeof QUEUE_LIMITS)[number];
const QUEUE_LIMITS = ['eventWindowBytes', 'linkWindowBytes'] as const;

/** A queue whose senders may be slowed. No queue that a player empties is one, or that player could slow others. */
export interface SharedQueue {
  readonly limit: QueueLimit;
  /** What the sender has in the queue, as a multiple of its share. */
  loadOf(sender: string): number;
}

/** The nodes that one broker's queues slow. */
export type SlowedSenders = readonly (readonly [nodeId: string, limit: QueueLimit])[];

export function readSlowedSenders(bytes: Uint8Array): SlowedSenders {
  const slowed = unpack(bytes);
  if (
    Array.isArray(slowed) &&
    slowed.every((each) => Array.isArray(each) && typeof each[0] === 'string' && QUEUE_LIMITS.includes(each[1]))
  )
    return slowed;
  throw malformed('a list of slowed nodes must pair each id with the name of a limit');
}

export interface BackpressureParts {
  /** This broker's nodes, by id. */
  readonly nodes: ReadonlyMap<string, { readonly downlink: { readonly isServer: boolean } }>;
  tellPeers(slowed: SlowedSenders): void;
}

const REVIEW_MS = 10;
/** A sender is read again once it is down to this much of its share. */
const RESUME_LOAD = 1 / 2;
/** A peer's word lapses after `LEASE_MS`, in case the peer dies, so it is repeated while it stands. */
const REPEAT_MS = 250;
const LEASE_MS = 1000;
/** A sender's share is this much of a player's `eventWindowBytes`, and is less only in a queue that is half full. */
const WINDOW_SHARE = 1 / 16;
const LEAST_SHARE_BYTES = 1 << 16;

/** Knows which senders are past their share of some queue, here or at a peer. It does nothing while none is. */
export class Backpressure {
  readonly #clock: Clock;
  readonly #parts: BackpressureParts;
  readonly #usualShareBytes: number;
  /** By sender, the queues of this broker that slow it. */
  readonly #slowed = new Map<string, Set<SharedQueue>>();
  /** By broker id. */
  readonly #byPeer = new Map<string, { readonly slowed: Map<string, QueueLimit>; readonly untilMs: number }>();
  readonly #review: CoalescedTask;
  readonly #tell: CoalescedTask;

  constructor({ clock, settings }: BrokerContext, parts: BackpressureParts) {
    this.#clock = clock;
    this.#parts = parts;
    this.#usualShareBytes = Math.max(LEAST_SHARE_BYTES, WINDOW_SHARE * settings.limits.eventWindowBytes);
    this.#review = new CoalescedTask(clock, () => this.#resumeSome());
    this.#tell = new CoalescedTask(clock, () => this.#tellPeers());
  }

  /**
   * How much each of `senders` may have in a queue that holds `windowBytes`. If the queue is standing still for a fault,
   * nothing in it is delayed by the rest, so it only has to be kept from overflowing.
   */
  shareBytes(windowBytes: number, senders: number, isStandingStill = false): number {
    const equalBytes = windowBytes / 2 / Math.max(1, senders);
    return isStandingStill ? equalBytes : Math.min(equalBytes, this.#usualShareBytes);
  }

  /**
   * The node that is slowed for an event. A game server answers because it was asked, so its answer counts against the
   * node that asked. Anyone else's counts against its publisher, who could otherwise have any node slowed.
   */
  causeOf({ from, topic, after }: Envelope): string {
    const asker = after && this.#isServer(from.nodeId) ? /^\$(?:call|reply)@([^:]+):/.exec(topic)?.[1] : undefined;
    return asker ?? from.nodeId;
  }

  /** Call it when a sender has added to a queue that is long. */
  check(queue: SharedQueue, sender: string): void {
    const queues = this.#slowed.get(sender);
    if (queues?.has(queue) || queue.loadOf(sender) <= 1 || this.#isServer(sender)) return;
    this.#slowed.set(sender, (queues ?? new Set<SharedQueue>()).add(queue));
    this.#review.after(REVIEW_MS);
    if (!queues) this.#changed(sender);
  }

  /** Replaces all that this peer has said before. */
  hear(brokerId: string, slowed: SlowedSenders): void {
    const own = slowed.filter(([nodeId]) => this.#parts.nodes.has(nodeId));
    if (own.length === 0) this.#byPeer.delete(brokerId);
    else {
      this.#byPeer.set(brokerId, { slowed: new Map(own), untilMs: this.#clock.now() + LEASE_MS });
      this.#review.after(REVIEW_MS);
    }
  }

  /** The limit for which a node's next event must wait, if any. A game server's never does: all its players would wait too. */
  limitOn(nodeId: string): QueueLimit | undefined {
    if (!this.#review.isDue || this.#isServer(nodeId)) return undefined;
    for (const { limit } of this.#slowed.get(nodeId) ?? []) return limit;
    for (const { slowed } of this.#byPeer.values()) if (slowed.has(nodeId)) return slowed.get(nodeId);
    return undefined;
  }

  close(): void {
    this.#slowed.clear();
    this.#byPeer.clear();
    this.#review.cancel();
    this.#tell.cancel();
  }

  #isServer(nodeId: string): boolean {
    return this.#parts.nodes.get(nodeId)?.downlink.isServer === true;
  }

  #changed(sender: string): void {
    if (!this.#parts.nodes.has(sender)) this.#tell.soon();
    // It may move to another broker.
    else this.#tell.after(REPEAT_MS);
  }

  #resumeSome(): void {
    for (const [sender, queues] of this.#slowed) {
      for (const queue of queues) if (queue.loadOf(sender) <= RESUME_LOAD) queues.delete(queue);
      if (queues.size === 0 && this.#slowed.delete(sender)) this.#changed(sender);
    }
    for (const [id, { untilMs }] of this.#byPeer) if (untilMs <= this.#clock.now()) this.#byPeer.delete(id);
    if (this.#slowed.size + this.#byPeer.size > 0) this.#review.after(REVIEW_MS);
  }

  #tellPeers(): void {
    const elsewhere = [...this.#slowed].filter(([sender]) => !this.#parts.nodes.has(sender));
    this.#parts.tellPeers(elsewhere.map(([sender, [{ limit }]]) => [sender, limit]));
    if (this.#slowed.size > 0) this.#tell.after(REPEAT_MS);
  }
}
