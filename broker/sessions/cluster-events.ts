// The way of an event between the nodes of a cluster.

import { CoalescedTask } from '../../base/coalesced-task.js';
import { Recent } from '../../base/recent.js';
import type { Envelope } from '../../protocol/pubsub/events.js';
import type { Backpressure } from '../backpressure.js';
import type { BrokerContext } from '../context.js';
import { type Checkpoint, Checkpoints } from '../overlay/checkpoints.js';
import type { PolledPeer, Polls } from '../overlay/polls.js';
import type { Routing } from '../overlay/routing.js';
import { EventOrder, type EventSink } from './event-order.js';
import { envelopeLength, type Precedence, readPrecedence, withPrecedence } from './precedence.js';

/** Events are held at most this much longer than `graceMs`. By then a silent peer has been removed. */
const HOLD_SLACK_MS = 5000;
const MOST_LOST_BROKERS = 256;
/** A node may name any broker as its last, so only this many that were never met bring a gap. */
const MOST_STRANGERS = 16;
/** One gap stands for all the nodes that come from lost brokers in this time. */
const GAP_MS = 200;

/**
 * Sends the events of this broker's nodes to its own subscribers and to its peers, and takes those of its peers. Where a
 * node's earlier events may still be on their way from another broker, its new ones say what they must follow.
 */
export class ClusterEvents {
  readonly checkpoints: Checkpoints;
  readonly order: EventOrder;
  readonly #id: string;
  readonly #routing: Routing;
  /** Nodes that have come here, and whose earlier events were not known to have arrived everywhere. */
  readonly #newcomers = new Map<string, { firstSeq?: number; checkpoints: readonly Checkpoint[] }>();
  /** Nodes whose session here has ended, for as long as some peer may lack their events. */
  readonly #departed = new Map<string, Checkpoint>();
  /** Peers that were given up for their silence. They may have gone on taking events. */
  readonly #lost = new Recent<string, true>(MOST_LOST_BROKERS);
  readonly #known = new Recent<string, true>(MOST_LOST_BROKERS);
  #strangers = 0;
  readonly #gapSoon: CoalescedTask;

  constructor(
    { id, clock, settings }: BrokerContext,
    routing: Routing,
    polls: Polls,
    sink: EventSink,
    backpressure: Backpressure,
  ) {
    const bounds = { holdMs: settings.graceMs + HOLD_SLACK_MS, holdBytes: settings.limits.linkWindowBytes };
    this.#id = id;
    this.#routing = routing;
    this.#gapSoon = new CoalescedTask(clock, () => sink.gap());
    this.checkpoints = new Checkpoints(
      id,
      clock,
      polls,
      () => routing.progress,
      () => this.#checkpointsChanged(),
    );
    this.order = new EventOrder(
      clock,
      bounds,
      (checkpoint) => this.checkpoints.isPassed(checkpoint),
      sink,
      backpressure,
    );
  }

  fromNode(event: Envelope, bytes: Uint8Array): void {
    const precedence = this.#newcomers.size > 0 ? this.#precedenceOf(event) : undefined;
    this.order.take(event, bytes, precedence);
    this.#routing.publish(event, precedence ? withPrecedence(bytes, precedence) : bytes);
  }

  fromPeer(event: Envelope, bytes: Uint8Array): void {
    const length = envelopeLength(event, bytes);
    if (length === bytes.length) this.order.take(event, bytes, undefined);
    else this.order.take(event, bytes.subarray(0, length), readPrecedence(bytes.subarray(length)));
  }

  /** All that the node publishes in its present session comes after these checkpoints, and perhaps after others. */
  follow(nodeId: string, checkpoints: readonly Checkpoint[]): void {
    this.#newcomers.set(nodeId, { checkpoints });
  }

  /** `mayGoOn` says that the node has published, and may do so again at another broker. */
  sessionEnded(nodeId: string, mayGoOn: boolean): void {
    this.#newcomers.delete(nodeId);
    this.#routing.nodes?.sessionEnded(nodeId);
    if (mayGoOn) this.#departed.set(nodeId, this.checkpoints.set());
  }

  /** The checkpoint after the events of the node's ended sessions, unless every peer has passed it. */
  checkpointOf(nodeId: string): Checkpoint | undefined {
    return this.#departed.get(nodeId);
  }

  /** The link to a peer is new, or has restarted. */
  peerMet(brokerId: string, peer: PolledPeer): void {
    this.#lost.delete(brokerId);
    this.#known.set(brokerId, true);
    this.checkpoints.greet(brokerId, peer);
  }

  peerGone(brokerId: string, hasSaidBye: boolean): void {
    if (!hasSaidBye) this.#lost.set(brokerId, true);
    this.checkpoints.forget(brokerId);
  }

  /**
   * A node has come to the cluster from this broker, or from none if that is empty. If it was given up, the gap of that time
   * did not cover its later events. One that was never met may have served nodes beyond a cut ever since this one started.
   */
  nodeCameFrom(brokerId: string): void {
    const isStranger = brokerId !== '' && brokerId !== this.#id && !this.#known.get(brokerId);
    if (isStranger && this.#strangers++ < MOST_STRANGERS) {
      this.#known.set(brokerId, true);
      this.#lost.set(brokerId, true);
    }
    if (this.#lost.get(brokerId)) this.#gapSoon.after(GAP_MS);
  }

  close(): void {
    this.#gapSoon.cancel();
    this.checkpoints.close();
    this.order.close();
  }

  #precedenceOf({ from, seq }: Envelope): Precedence | undefined {
    const newcomer = this.#newcomers.get(from.nodeId);
    if (!newcomer) return undefined;
    newcomer.firstSeq ??= seq;
    newcomer.checkpoints = newcomer.checkpoints.filter((each) => !this.checkpoints.isConfirmed(each));
    return { firstSeq: newcomer.firstSeq, checkpoints: newcomer.checkpoints };
  }

  #checkpointsChanged(): void {
    for (const [nodeId, checkpoint] of this.#departed)
      if (this.checkpoints.isConfirmed(checkpoint)) this.#departed.delete(nodeId);
    this.order.check();
  }
}
