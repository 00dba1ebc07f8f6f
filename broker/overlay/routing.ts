// The contract between the overlay and a way of routing events: `Mesh` or `TreeRouting`.
import type { Envelope } from '../../protocol/pubsub/events.js';
import type { Condition } from '../../protocol/pubsub/filter.js';
import type { Row } from '../state/row.js';
import type { MessageKind } from '../traffic.js';

/** A broker's place in the DR-tree, with brokers named by their ids. */
export interface TreeStats {
  id: string;
  /** The brokers above this one, its parent first. The root has none. */
  ancestors: string[];
  /**
   * For each inner node of the tree that this broker holds, from the lowest up, the brokers that hold the node's other
   * children.
   */
  children: string[][];
}

/** What the layer above says of the topics of events. */
export interface EventTopics {
  /** The kind under which an event is counted in the traffic statistics. */
  eventKind(topic: string): MessageKind;
  /** The topic under which brokers summarise their interest in `topic`. */
  summaryTopic(topic: string): string;
  /** The node whose own topic this is, if it is one. */
  addresseeOf(topic: string): string | undefined;
  /** The topic, if any, on which an event must follow all the changes that its publisher made before it. */
  awaitedTopic(event: Envelope): string | undefined;
}

/** A `PeerBroker`, as far as a routing needs it. */
export interface RoutingPeer {
  readonly id: string;
  readonly status: PeerStatus;
  /** Few round trips to the peer take longer than this. */
  readonly roundTripMs: number;
  /** Above 0 while changes of state may be on their way to the peer. It rises whenever more are sent. */
  readonly batchInFlight: number;
  /** Puts the changes that an event must follow ahead of whatever is sent next, to this peer and to all others. */
  sendChangesBefore(event: Envelope): void;
  sendEvent(event: Envelope, bytes: Uint8Array): void;
  sendRouted(message: Uint8Array, kind: MessageKind, canWait?: boolean): void;
  /**
   * Puts the row's pending change ahead of whatever is sent next. Returns whether the peer may still lack a change to
   * the row.
   */
  refresh(row: Row): boolean;
}

/** A `silent` peer has been quiet for too long to be relied on, but may answer again. A `gone` one never does. */
export type PeerStatus = 'answering' | 'silent' | 'gone';

/** Counts of the events that this broker has taken from its nodes. */
export interface EventProgress {
  readonly published: number;
  /** So many come to each answering peer that wants them ahead of anything that is sent to that peer now. */
  readonly arrived: number;
}

export interface RoutingListener {
  /** Hands an event from another broker to this one's nodes. */
  event(event: Envelope, bytes: Uint8Array): void;
  /** Events may have been lost. */
  gap(): void;
  /** `isSettled` has changed. */
  progressed(): void;
}

/** What a routing must be told of this broker's nodes, to find them without their subscriptions. */
export interface NodeDirectory {
  /** A node that has had another session begins one here. Call it before any of its states can go to a peer. */
  arriving(nodeId: string, incarnation: number): void;
  /** The node has announced all its subscriptions. */
  announced(nodeId: string, incarnation: number): void;
  sessionEnded(nodeId: string): void;
  /** A call or a request of the node's has come from this peer, and its answer will have to find it. */
  heard(nodeId: string, brokerId: string): void;
  /** Calls `listener` when the node begins to arrive at a peer, until the function that it returns is called. */
  onMove(nodeId: string, listener: (brokerId: string) => void): () => void;
  /** The id of the node's broker, if that is known. */
  brokerOf(nodeId: string): string | undefined;
}

/** Gets events to the brokers that want them. States never pass through it: they go straight to each peer. */
export interface Routing {
  /** A joining broker accepts no nodes until this is true. */
  readonly isSettled: boolean;
  readonly progress: EventProgress;
  /**
   * If a routing has this method, the broker's filters for events are passed to it, and are left out of the summary.
   */
  readonly want?: (topic: string, filter: readonly Condition[]) => () => void;
  /** If a routing has this, a node's subscriptions to its own topics are left out of the summary. */
  readonly nodes?: NodeDirectory;
  /** Takes a filter for events from a peer's summary, and returns the function that withdraws it. */
  learn(peer: RoutingPeer, topic: string, filter: readonly Condition[]): () => void;
  /** One of this broker's nodes has published an event. Returns how many peers were sent it only in search of a node. */
  publish(event: Envelope, bytes: Uint8Array): number;
  /** A message from the peer's own routing. */
  receive(peer: RoutingPeer, message: Uint8Array): void;
  /** The link to the peer is new, or has restarted. */
  linked(peer: RoutingPeer): void;
  /** The peer has fallen silent, come back or gone. */
  peerChanged(peer: RoutingPeer): void;
  /**
   * The routing's part of `Overlay.whenInForce` and `Overlay.barrier`, which call these two once the peers have
   * answered.
   */
  whenInForce(task: () => void, onLate?: () => void): void;
  barrier(task: (isComplete: boolean) => void): void;
  /** Resolves once the broker may say goodbye. */
  leave(): Promise<void>;
  stats(): { summary: number; queuedEvents: number; tree?: TreeStats };
  close(): void;
}
