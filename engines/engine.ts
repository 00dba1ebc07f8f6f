import type { Walls } from '../maps/walls.js';
import type { Holding, Observer, PubSub, StateInit } from '../protocol/pubsub/pubsub.js';
import type { WatchSpec } from '../protocol/pubsub/watch-spec.js';
import type { WorldSettings } from '../protocol/world/settings.js';
import type { Units } from '../protocol/world/units.js';

/** One world, as a node has joined it. */
export interface WorldContext {
  readonly pubsub: PubSub;
  readonly world: string;
  readonly settings: WorldSettings;
  readonly units: Units;
  readonly walls: Walls | undefined;
}

/** A view's options, with lengths in multiples of the world's precision. It has either `follow`, or `x` and `y`. */
export interface ViewSpec
  extends Pick<WatchSpec, 'filter' | 'follow' | 'x' | 'y' | 'isCircle' | 'props' | 'maxItems' | 'pace'> {
  readonly range: number;
  readonly margin: number;
  /** It has no centre, and holds others' objects within its range of any of the node's own. */
  readonly isHalo?: boolean;
}

/** An object is written like a state: its pose, its type and tags as attributes, and its properties as data. */
export interface MasterCopy extends Holding {
  /** Rises with each change of properties, in an engine that sends those apart from the pose. */
  readonly bodyVersion?: number;
}

export interface ObjectInit extends Omit<StateInit, 'topic'> {
  /** Of an object that has come from another node. */
  readonly bodyVersion?: number;
}

/** An engine's side of one view. */
export interface ViewHandle {
  update(spec: ViewSpec): void;
  /** Resolves once all that is in view, as the options now stand, has entered. */
  inForce(): Promise<void>;
  close(): void;
}

/** Turns the objects and views of one world into publications and subscriptions. */
export interface Engine {
  spawn(object: ObjectInit): MasterCopy;
  view<H>(spec: ViewSpec, observer: Observer<H>): ViewHandle;
  /** Resolves once no view of this node shows the object with an older body. `life` is as `lifeOf` gives it. */
  whenShown?(life: string, bodyVersion: number): Promise<unknown>;
}
