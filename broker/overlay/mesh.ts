// Mesh routing, in which every broker sends its events straight to its peers.

import type { Envelope, EventBody } from '../../protocol/pubsub/events.js';
import type { Condition } from '../../protocol/pubsub/filter.js';
import { FilterIndex } from '../matching/filter-index.js';
import type { NodeLocations } from './node-locations.js';
import type { EventProgress, EventTopics, Routing, RoutingPeer } from './routing.js';

/** The peers whose filters on `topic` an event matches. */
export function audienceOf<P>(
  filters: FilterIndex<P>,
  event: Pick<EventBody, 'topic' | 'attrs' | 'extent'>,
  topic: string = event.topic,
): Set<P> {
  const peers = new Set<P>();
  filters.match(topic, event.attrs, event.extent ?? 0, (peer) => peers.add(peer));
  return peers;
}

/**
 * Every event goes in one hop to each broker whose summary it matches, and to that of the node whose topic it is on. Events
 * share the link with summaries and their acknowledgements, so the mesh has nothing of its own to wait for.
 */
export class Mesh implements Routing {
  readonly isSettled = true;
  readonly nodes: NodeLocations;
  readonly #topics: EventTopics;
  readonly #flushSummary: () => void;
  readonly #filters = new FilterIndex<RoutingPeer>();
  #published = 0;

  constructor(topics: EventTopics, nodes: NodeLocations, flushSummary: () => void) {
    this.nodes = nodes;
    this.#topics = topics;
    this.#flushSummary = flushSummary;
  }

  get progress(): EventProgress {
    return { published: this.#published, arrived: this.#published };
  }

  learn(peer: RoutingPeer, topic: string, filter: readonly Condition[]): () => void {
    return this.#filters.add(topic, filter, peer);
  }

  publish(event: Envelope, bytes: Uint8Array): void {
    this.#published++;
    const audience = audienceOf(this.#filters, event, this.#topics.summaryTopic(event.topic));
    const addressee = this.#topics.addresseeOf(event.topic);
    if (addressee !== undefined) for (const peer of this.nodes.find(addressee)) audience.add(peer);
    for (const peer of audience) {
      // Any subscription that the publisher made before the event must reach the peer first, or an answer to the event
      // could be missed.
      this.#flushSummary();
      peer.sendEvent(event, bytes);
    }
  }

  receive(peer: RoutingPeer, message: Uint8Array): void {
    this.nodes.receive(peer, message);
  }

  whenInForce(task: () => void): void {
    task();
  }

  barrier(task: (isComplete: boolean) => void): void {
    task(true);
  }

  stats(): ReturnType<Routing['stats']> {
    return { summary: 0, queuedEvents: 0 };
  }

  linked(peer: RoutingPeer): void {
    this.nodes.linked(peer);
  }

  peerChanged({ id, status }: RoutingPeer): void {
    if (status === 'gone') this.nodes.peerGone(id);
  }

  async leave(): Promise<void> {}

  close(): void {
    this.nodes.close();
  }
}
