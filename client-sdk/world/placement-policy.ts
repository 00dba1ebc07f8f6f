// The contract of a placement policy, which decides which host holds which object. `docs/plugins.md` explains it.

/** An object, and where it is. */
export interface PlacedObject {
  readonly id: string;
  readonly x: number;
  readonly y: number;
  /** The node that holds its master. */
  readonly owner: string;
}

/** One of this host's masters. */
export interface OwnObject extends PlacedObject {
  /** It is bound to a node. */
  readonly isPlayer: boolean;
  /** It is neither pinned nor on its way, and has not just come. */
  readonly isFree: boolean;
  /** It was spawned on this host. */
  readonly isNative: boolean;
  /** How long it has been on this host. */
  readonly stayMs: number;
  /** The host that it came from, if it has hardly moved since. */
  readonly cameFrom: string | undefined;
}

/** What a host has measured of itself. */
export interface MeasuredLoad {
  /** Bytes per second at its socket: over the last few seconds, and over the last minute or two. */
  readonly recent: number;
  readonly usual: number;
  readonly objects: number;
  /** Its objects that are bound to a node. */
  readonly players: number;
}

/** A host, and what it has reported. */
export interface HostLoad extends MeasuredLoad {
  readonly id: string;
  /** In bytes per second; it may be infinite. */
  readonly capacity: number;
  /** Its even share of the world, by capacity. The shares add up to 1. */
  readonly share: number;
  readonly halo: number;
}

/** All that one host knows when it decides. */
export interface Situation {
  /** It rises by one each second, on all hosts at once. */
  readonly round: number;
  readonly self: HostLoad;
  /** Those that take objects, this one included, in order of id. There are at least two. */
  readonly hosts: readonly HostLoad[];
  /** Without those that were spawned too lately to be known to last. */
  readonly own: readonly OwnObject[];
  /** Others' objects that have been within the halo for a while. */
  readonly interests: readonly PlacedObject[];
}

/** `to` is the id of one of the situation's hosts. */
export type PlacementMove = readonly [object: OwnObject, to: string];

/** Decides, once a round, which of a host's free objects go to which other hosts. The most pressing moves come first. */
export interface PlacementPolicy {
  decide(situation: Situation): readonly PlacementMove[];
}
