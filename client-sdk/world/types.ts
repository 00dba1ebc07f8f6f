// The options and values of a world's API.

import type { Peer } from '../../protocol/pubsub/events.js';
import type { FocusOptions } from '../pubsub/focus-options.js';
import type { Attrs } from '../pubsub/state.js';
import type { CallOptions } from '../rpc/arguments.js';
import type { LastingOptions } from './lasting.js';
import type { PlacementPolicy } from './placement-policy.js';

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

export type SpawnOptions<Type extends string = string, Props = AnyObjects[string]> = {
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
  private?: AnyProps;
  /** Properties that stay with the master. */
  hidden?: AnyProps;
  /** Another host adopts the object if its owner dies. */
  survive?: boolean;
  /** It is saved in the host's store, and is back after a restart. It also survives. */
  persist?: boolean;
  /** Placement leaves the object where it is. */
  pinned?: boolean;
  /** Takes the id from an object of the same user's, whose master hears `superseded`. */
  takeover?: boolean;
} & (Partial<Props> extends Props ? { props?: Props } : { props: Props });

export type ViewOptions<Objects = AnyObjects> = FocusOptions<
  { readonly id: string },
  { [Type in keyof Objects]: keyof Objects[Type] & string }[keyof Objects]
>;

export interface Pose {
  readonly x: number;
  readonly y: number;
  readonly z: number | undefined;
  readonly heading: number;
}

export interface SmoothOptions {
  /** How far in the past to draw. By default, and whenever updates come too seldom for it, the delay follows their rate. */
  delayMs?: number;
}

export interface ReplicaOf<Type, Props> {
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
  readonly private: Readonly<AnyProps>;
  /** On that node: the number that `send` gave for the last input whose effects this replica shows. Otherwise 0. */
  readonly lastInput: number;
  /** Rises with each move that was a teleport. */
  readonly teleports: number;
  /** The pose to draw now, whatever the rate of its updates. */
  smooth(options?: SmoothOptions): Pose;
  /** Runs the handler at the master, at most once, and resolves with its result. */
  call<Result = unknown>(name: string, args?: unknown, options?: CallOptions): Promise<Result>;
  /** The same, with no reply. Returns a number that rises with each call and send of this node, for `lastInput`. */
  send(name: string, args?: unknown): number;
}

/** An object, as a view holds it. Checking its `type` narrows its `props`. */
export type Replica<Objects = AnyObjects> = {
  [Type in TypeOf<Objects>]: ReplicaOf<Type, Objects[Type]>;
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
}
