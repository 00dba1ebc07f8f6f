// What the peers of a DR-tree say to each other. In this folder a peer is a broker, as in the paper.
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
  /** Names the tree. Any change makes a new tree, with a new epoch. */
  readonly epoch: number;
  /** The hash of all the peers in the tree. */
  readonly membership: number;
  /** For each inner node that it holds, from the lowest up, the holders of that node's other children. */
  readonly levels: readonly (readonly string[])[];
  /** The other peers that hold the nodes above it, its father first. The root has none. */
  readonly ancestors: readonly string[];
  /** The holders of the other children of its father, but for the father's own holder. */
  readonly brothers: readonly string[];
  /** Its father is the root node, not a lower node of the root's holder. */
  readonly isUnderRoot: boolean;
}

export interface EventMessage<P> {
  readonly kind: 'event';
  readonly epoch: number;
  /** The peer that put it into the tree, and that peer's number for it. */
  readonly origin: string;
  readonly number: number;
  /** It goes down, or across to a brother, and from there only down. */
  readonly isDown: boolean;
  /** The receiver's child that it comes from, where that is not the sender. */
  readonly branch: string | undefined;
  /** Earlier trees in which it has reached everyone who wanted it. */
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

/** An origin's events up to this number have reached all who want them by way of the sender. */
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
  /** The sender has given up events that only these trees have carried to the end; 0 stands for none. */
  | { readonly kind: 'lost'; readonly epochs: readonly number[] };

export type TreeMessage<P> = EventMessage<P> | ControlMessage;

export type SendControl = (to: string, message: ControlMessage) => void;
