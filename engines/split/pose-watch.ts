// How a view gets poses and asks for bodies, which each of the area, tile and object engines does in its own way.
import type { Point } from '../../maps/terrain.js';
import type { Condition } from '../../protocol/pubsub/filter.js';
import type { Observer, Seen } from '../../protocol/pubsub/pubsub.js';
import type { BodyRequest, RoutingAttrs } from '../../protocol/world/bodies.js';
import type { ViewSpec } from '../engine.js';

/** How a view asks for bodies over the world's topics: where it listens for a while, and what it publishes. */
export interface BodyQuery {
  readonly replyFilters: readonly (readonly Condition[])[];
  readonly requests: readonly { attrs: RoutingAttrs; extent?: number; wanted: BodyRequest['wanted'] }[];
  /** Set if the query is for a region rather than one object. It tests whether an object is in that region. */
  covers?(state: Seen): boolean;
}

export interface PoseWatchListener {
  /** The focus has moved, appeared or gone. `settled` follows, once all else that came in the same frame has been told. */
  refocused(): void;
  settled(): void;
  /** The watch now covers a new region, whose bodies the query asks for. */
  gained(query: BodyQuery): void;
}

/** How one view gets poses. */
export interface PoseWatch {
  /**
   * Set if the watch brings more than the view asked for, so that the node must trim the result to the view round this
   * focus.
   */
  readonly tracker?: { readonly focus: Point | undefined };
  inForce(): Promise<unknown>;
  /** With `needsAllBodies`, the view has forgotten its bodies, so all that the watch covers counts as new. */
  update(spec: ViewSpec, needsAllBodies: boolean): void;
  /** Moves the watch to where the focus now is, and reports any region that it gains. */
  followFocus?(): void;
  /** How to ask for one object whose pose has come; without this, its owner is asked directly. */
  queryFor?(state: Seen): BodyQuery;
  close(): void;
}

export type OpenPoseWatch = <H>(spec: ViewSpec, observer: Observer<H>, listener: PoseWatchListener) => PoseWatch;
