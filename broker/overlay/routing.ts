import type { EventBody } from '../../protocol/events.js';
import type { Condition } from '../../protocol/filter.js';
import { summaryTopic } from '../../protocol/topics.js';
import { FilterIndex } from '../matching/filter-index.js';

/** Decides where events go. States never pass through it: they go straight to each peer that wants them. */
export interface Routing<P> {
  /** Takes one entry of a peer's summary, and returns the function that withdraws it. */
  learn(peer: P, topic: string, filter: readonly Condition[]): () => void;
  /** The peers to pass an event to. `from` is the peer that it came from, unless one of our nodes published it. */
  targets(event: EventBody, from: P | undefined): Iterable<P>;
}

/** Every event goes in one hop to each broker whose summary it matches. */
class Mesh<P> implements Routing<P> {
  readonly #index = new FilterIndex<P>();

  learn(peer: P, topic: string, filter: readonly Condition[]): () => void {
    return this.#index.add(topic, filter, peer);
  }

  targets({ topic, attrs, extent = 0 }: EventBody, from: P | undefined): Iterable<P> {
    if (from) return [];
    const peers = new Set<P>();
    this.#index.match(summaryTopic(topic), attrs, extent, (peer) => peers.add(peer));
    return peers;
  }
}

export const ROUTINGS = {
  mesh: <P>(): Routing<P> => new Mesh<P>(),
};
