// The options and values of a world's API.

import type { Peer } from '../../protocol/pubsub/events.js';
import type { FocusOptions } from '../../protocol/pubsub/focus-options.js';
import type { Wall } from '../../protocol/world/wall.js';
import type { Attrs } from '../pubsub/state.js';
import type { Pose, SmoothOptions } from '../pubsub/track.js';
import type { LastingOptions } from './lasting.js';
import type { PlacementPolicy } from './placement-policy.js';
import type { CallArgs, CallMethod, CallName, PartOf, PartsOf, ReadPart, SendMethod } from './typed.js';

/** A map from each type of object to its props. */
export type ObjectTypes<Objects> = { [Type in keyof Objects]: object };

/** Without a map, props are whatever the game says they are. */
// biome-ignore lint/suspicious/noExplicitAny: untyped worlds should read like JavaScript, with no cast at every prop
export type AnyProps = Record<string, any>;
export type AnyObjects = Record<string, AnyProps>;

export type TypeOf<Objects> = keyof Objects & string;

export interface Move {
  x?: number;
  y?: number;
  z?: number;
  /** Radians from +x toward +y. */
  heading?: number;
  /** The object did not travel the way in between. */
  teleport?: boolean;
}

export type SpawnOptions<Type extends string = string, Props = AnyObjects[string], Parts = unknown> = {
  /** Without one, the SDK makes one up. */
  id?: string;
  type: Type;
  x: number;
  y: number;
  z?: number;
  heading?: number;
  /** What views can filter on, with `where`. */
  tags?: Attrs;
  /** The id of a node. The object is destroyed when that node goes, and that node alone is sent `private`. */
  boundTo?: string;
  private?: PartOf<Parts, 'private'>;
  /** Properties that stay with the master. */
  hidden?: PartOf<Parts, 'hidden'>;
  /** A line that blocks sight, such as a closed door. */
  wall?: Wall;
  /** Another host adopts the object if its owner dies. */
  survive?: boolean;
  /** It is saved in the host's store, and is back after a restart. It also survives. */
  persist?: boolean;
  /** Placement leaves the object where it is. */
  pinned?: boolean;
  /** Takes the id from an object of the same user's, whose master hears `superseded`. */
  takeover?: boolean;
} & (Partial<Props> extends Props ? { props?: Props } : { props: Props });

/** With a list to `follow`, the view has what any of them sees. */
export type ViewOptions<Objects = AnyObjects> = FocusOptions<
  { readonly id: string } | readonly ({ readonly id: string } | string)[],
  { [Type in keyof Objects]: keyof Objects[Type] & string }[keyof Objects]
> & {
  /** With `false`, walls and doors hide nothing, as for a minimap. */
  lineOfSight?: boolean;
  /** The view is empty while what it follows is gone. */
  endWithTarget?: boolean;
  /** Only objects whose `z` is within so much of the centre's. No `z` counts as 0. */
  height?: number;
  /** Of a fixed centre. */
  z?: number;
};

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** Where a line first meets a wall. */
export interface RayHit extends Point {
  readonly distance: number;
  /** The object whose wall it is, or `undefined` for the map's. */
  readonly id: string | undefined;
}

export interface NearOptions {
  /** A moment within the host's `rewindMs`, such as `caller.sawMs`. Objects are found, and given, where they were then. */
  at?: number;
}

/** `left`: by `leave()`. `moved`: with its character. `ended`: the instance has. `closed`: the node has. */
export type CloseReason = 'left' | 'moved' | 'ended' | 'closed';

export type { Pose, SmoothOptions };

export type DrawnPose = Pose & {
  /** The moment that is drawn, on the clock of `world.now()`. */
  readonly timeMs: number;
};

/** What the function of a prediction is given. A master has the same fields, so the server can run it on that. */
export interface PredictedState<Props = AnyProps, Parts = unknown> extends Pose {
  readonly id: string;
  readonly type: string;
  readonly props: Readonly<Props>;
  readonly tags: Attrs;
  readonly private: ReadPart<Parts, 'private'>;
}

export interface PredictOptions {
  /** Each input's step is drawn over this time, which should be the time between inputs. Default 0, for at once. */
  stepMs?: number;
}

export interface Prediction<Input> {
  /** Sends the input, as the replica's `send` does. */
  send(input: Input): number;
  /** The pose to draw now. */
  pose(): Pose;
}

export interface ReplicaOf<Type, Props, Parts = unknown> {
  readonly id: string;
  readonly type: Type;
  readonly x: number;
  readonly y: number;
  readonly z: number | undefined;
  readonly heading: number;
  /** Replaced, not changed, when any of them changes; and so are `tags`. */
  readonly props: Readonly<Props>;
  readonly tags: Attrs;
  /** The id of the node that holds the master. */
  readonly owner: string;
  /** The id of the node with which the object goes. */
  readonly boundTo: string | undefined;
  /** Empty, but on that node. */
  readonly private: ReadPart<Parts, 'private'>;
  readonly wall: Wall | undefined;
  /** On that node: the number that `send` gave for the last input whose effects this replica shows. Otherwise 0. */
  readonly lastInput: number;
  /** Rises with each move that was a teleport. */
  readonly teleports: number;
  /** The pose to draw now, whatever the rate of its updates. */
  smooth(options?: SmoothOptions): DrawnPose;
  /** For the node that it is bound to. `step` gives the pose after one input, as the handler of that name does. */
  // biome-ignore lint/suspicious/noExplicitAny: a function that does not declare its input reads it as JavaScript would
  predict<Input = any, Name extends CallName<Parts> = CallName<Parts>>(
    name: Name,
    step: (state: PredictedState<Props, Parts>, input: CallArgs<Parts, Name, Input>) => Move | undefined,
    options?: PredictOptions,
  ): Prediction<CallArgs<Parts, Name, Input>>;
  /** Runs the handler at the master, at most once, and resolves with its result. */
  call: CallMethod<Parts>;
  /** The same, with no reply. Returns a number that rises with each call and send of this node, for `lastInput`. */
  send: SendMethod<Parts>;
}

/** An object, as a view holds it. Checking its `type` narrows its `props`. */
export type Replica<Objects = AnyObjects> = {
  [Type in TypeOf<Objects>]: ReplicaOf<Type, Objects[Type], PartsOf<Objects[Type]>>;
}[TypeOf<Objects>];

/** Which parts of an object an update has changed. */
export interface Changed {
  readonly pose: boolean;
  readonly props: boolean;
  /** The names of the properties that were changed, added or removed, private ones included. */
  readonly keys: readonly string[];
  readonly tags: boolean;
  readonly owner: boolean;
}

export type MasterLostReason =
  'transferred' | 'superseded' | 'peer-left' | 'unloaded' | 'id-taken' | 'forbidden' | 'limit-exceeded';

export type PeerLeaveReason = 'closed' | 'unreachable' | 'not-a-player';

export interface JoinOptions {
  /**
   * With `false`, as for a game server or a spectator, no host hears `join`. Default `true` at the first `join()` of a
   * world. A second `join()` keeps the node's role, unless this is given; a host stays a host even then.
   */
  player?: boolean;
}

export interface HostOptions extends LastingOptions {
  /** What this node may be sent. Placement moves objects away from a host that is past it. By default there is no limit. */
  capacityBytesPerSecond?: number;
  /** The node holds replicas of all objects within this range of its own masters. Default 0, for none. */
  halo?: number;
  /** How far back `near` can look, and so how old a moment a caller may claim to have seen. Default 0. */
  rewindMs?: number;
  /** Decides which of this host's objects go to which others, in place of the brokers' `world.placement`. */
  placement?: PlacementPolicy;
}

/** A node that takes objects. */
export interface Host extends Peer, Readonly<Required<Pick<HostOptions, 'capacityBytesPerSecond' | 'halo'>>> {}

export interface Broadcast {
  readonly name: string;
  readonly x: number;
  readonly y: number;
  readonly data: unknown;
  readonly from: Peer;
}

export interface BroadcastOptions {
  /** How far it carries: it reaches the views whose centre is within this square, whatever their own range. */
  range?: number;
  /** Only views from whose centre no wall hides the point. */
  lineOfSight?: boolean;
  /** Only views whose centre's `z` is within so much of the point's, whatever their own `height`. */
  height?: number;
}
