import type { Scalar } from '../../protocol/codec/scalars.js';
import type { Condition } from '../../protocol/pubsub/filter.js';
import type { Observer, Seen } from '../../protocol/pubsub/pubsub.js';
import type { Request } from '../../protocol/world/bodies.js';
import type { ViewSpec } from '../engine.js';
import type { Responder } from './responder.js';
import type { SplitMaster } from './split-master.js';

export interface Point {
  readonly x: number;
  readonly y: number;
}

export type Attrs = Readonly<Record<string, Scalar>>;

/** How a view asks for bodies over the world's topics: where it listens for a while, and what it publishes. */
export interface Inquiry {
  readonly replyFilters: readonly (readonly Condition[])[];
  readonly requests: readonly { attrs: Attrs; extent?: number; wanted: Request['wanted'] }[];
  /** For a general request: whether an object is on the ground that it asks for. */
  covers?(state: Seen): boolean;
}

export interface ScopeListener {
  /** The focus has moved, appeared or gone. */
  refocused(): void;
  gained(inquiry: Inquiry): void;
}

/** How one view gets poses. */
export interface Scope {
  /** Set if the scope brings more than the view asked for, and the node must trim it about this focus. */
  readonly lead?: { readonly focus: Point | undefined };
  inForce(): Promise<unknown>;
  /** With `isGroundLost`, all bodies are needed again. */
  update(spec: ViewSpec, isGroundLost: boolean): void;
  /** Brings the subscriptions up to the focus, and reports any ground that they gain. */
  keepUp?(): void;
  /** How to ask for one object whose pose has come; without this, its master is asked from point to point. */
  inquiryFor?(state: Seen): Inquiry;
  close(): void;
}

/** Where a node listens for requests for its masters. */
export interface RequestSubscriptions {
  /** The master is new, or has moved. */
  place(master: SplitMaster): void;
  remove(master: SplitMaster): void;
  /** The attributes that take a reply about this master to those who asked. */
  replyAttrs(master: SplitMaster): Attrs;
}

/** All that the three engines of Mammoth differ in. */
export interface Strategy {
  posts?(responder: Responder): RequestSubscriptions;
  scope<H>(spec: ViewSpec, observer: Observer<H>, listener: ScopeListener): Scope;
}
