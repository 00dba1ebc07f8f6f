import type { Envelope } from '../../protocol/pubsub/events.js';
import type { Condition } from '../../protocol/pubsub/filter.js';
import type { BrokerContext } from '../context.js';
import type { StrategyName } from './drtree/strategies.js';
import { TreeRouting } from './drtree/tree-routing.js';
import { Mesh } from './mesh.js';
import type { PeerBroker } from './peer-broker.js';
import type { Summary } from './summary.js';

export type RoutingSettings =
  | { readonly kind: 'mesh' }
  | { readonly kind: 'drtree'; readonly strategy: StrategyName; readonly maxChildren: number };

/** A broker's place in the DR-tree, with brokers named by their ids. */
export interface TreeStats {
  id: string;
  /** Its father first. The root has none. */
  ancestors: string[];
  /** For each inner node that it holds, from the lowest up, the other children. */
  children: string[][];
}

/** What a routing needs from the overlay. */
export interface RoutingHost {
  readonly context: BrokerContext;
  readonly summary: Summary;
  /** Hands an event from another broker to this one's nodes. */
  event(event: Envelope, bytes: Uint8Array): void;
  gap(): void;
  /** `isSettled` has changed. */
  progressed(): void;
}

/** Gets events to the brokers that want them. States never pass through it: they go straight to each peer. */
export interface Routing {
  /** A joining broker accepts no nodes before this. */
  readonly isSettled: boolean;
  /** Where this is given, this broker's filters for events come here, and are left out of its summary. */
  readonly want?: (topic: string, filter: readonly Condition[]) => () => void;
  /** Takes a filter for events from a peer's summary, and returns the function that withdraws it. */
  learn(peer: PeerBroker, topic: string, filter: readonly Condition[]): () => void;
  /** One of this broker's nodes has published an event. */
  publish(event: Envelope, bytes: Uint8Array): void;
  /** A message from the peer's own routing. */
  receive(peer: PeerBroker, message: Uint8Array): void;
  /** The link to the peer is new, or has restarted. */
  linked(peer: PeerBroker): void;
  /** The peer has fallen silent, come back or gone. */
  peerChanged(peer: PeerBroker): void;
  /** These two do what is left to do of `Overlay`'s methods of the same names, once the peers have answered. */
  whenInForce(task: () => void, onLate?: () => void): void;
  barrier(task: (isWhole: boolean) => void): void;
  /** Resolves once the broker may say goodbye. */
  leave(): Promise<void>;
  stats(): { summary: number; queuedEvents: number; tree?: TreeStats };
  close(): void;
}

export function routingFor(host: RoutingHost): Routing {
  const { routing } = host.context.settings;
  switch (routing.kind) {
    case 'mesh':
      return new Mesh(host);
    case 'drtree':
      return new TreeRouting(host, routing);
  }
}
