// What the peers of a DR-tree say to each other. A DR-tree is a distributed R-tree, through which events are routed.
// This folder uses the paper's words: a peer is a broker, a node is a node of the tree, and a peer's father and
// brothers are its parent and siblings there. A tree's id is called `epoch` in messages, where the name is on the wire.
// It has nothing to do with the epoch of a claim.
import type { Box } from '../../../base/box.js';
import type { EventBody } from '../../../protocol/pubsub/events.js';

/** An event, of which the tree reads only where it happens and how large it is. */
export interface TreeEvent {
  readonly event: Pick<EventBody, 'topic' | 'attrs' | 'extent'>;
  readonly bytes: Uint8Array;
}

/**
 * One peer's part of one tree. Every peer is a leaf, and the holder of an inner node also holds one of that node's
 * children, and so on down to its own leaf (section 4.2 of the paper).
 */
export interface Place {
  /** The tree's id, which is random. Any change makes a new tree, with a new id. */
  readonly epoch: number;
  /** The hash of all the peers in the tree. */
  readonly membership: number;
  /** For each inner node that this peer holds, from the lowest up, the holders of that node's other children. */
  readonly levels: readonly (readonly string[])[];
  /** The other peers that hold the nodes above this peer, its father first. The root has none. */
  readonly ancestors: readonly string[];
  /** The holders of the other children of this peer's father node, except the peer that holds the father node. */
  readonly brothers: readonly string[];
  /** True if this peer's father is the root node itself, rather than a lower node of the root's holder. */
  readonly isUnderRoot: boolean;
}

export interface EventMessage<P> {
  readonly kind: 'event';
  readonly epoch: number;
  /** The peer that put the event into the tree, and that peer's number for the event. */
  readonly origin: string;
  readonly number: number;
  /** True if the event is going down, or across to a brother. From there it goes only down. */
  readonly isDown: boolean;
  /** The receiver's child from whose subtree the event comes, if that child is not the sender. */
  readonly branch: string | undefined;
  /** The ids of earlier trees in which the event has reached every peer that wanted it. */
  readonly doneIn: readonly number[];
  readonly payload: P;
}

/** The sender's rectangles have changed. `null` withdraws a topic. */
export interface CoverMessage {
  readonly kind: 'cover';
  readonly epoch: number;
  readonly serial: number;
  readonly isToFather: boolean;
  /** Topics that are not listed are withdrawn too. */
  readonly isWhole: boolean;
  readonly changes: readonly (readonly [topic: string, box: Box | null])[];
}

/** Says that an origin's events up to this number have reached every peer that gets them through the sender. */
export type Receipt = readonly [origin: string, isDown: boolean, number: number];

export type PlannerMessage =
  | { readonly kind: 'enrol' | 'moved'; readonly box: Box | null }
  | { readonly kind: 'withdraw' }
  | { readonly kind: 'ready'; readonly epoch: number };

export type ControlMessage =
  | PlannerMessage
  | CoverMessage
  | { readonly kind: 'place'; readonly place: Place }
  | { readonly kind: 'go'; readonly epoch: number }
  | { readonly kind: 'uncover' }
  | { readonly kind: 'covered'; readonly serial: number }
  | { readonly kind: 'receipts'; readonly epoch: number; readonly receipts: readonly Receipt[] }
  /**
   * The sender has given up some events. `epochs` has the id of the last tree that delivered each of them everywhere,
   * or 0 if none did.
   */
  | { readonly kind: 'lost'; readonly epochs: readonly number[] };

export type TreeMessage<P> = EventMessage<P> | ControlMessage;

export type SendControl = (to: string, message: ControlMessage) => void;
