// Every message between a node and its broker. A new one gets its op here, its layout in `docs/protocol.md`, and a
// vector from `test/vectors/`. From the broker, its op is `FIRST_SKIPPABLE_OP` or above, and it goes only to nodes of
// version 3 or later.
import type { Limits } from './limits.js';
import type { WorldSettings } from './world/settings.js';

/** Of what nodes and brokers say to each other. Brokers have another among themselves. `docs/protocol.md` has the layouts. */
export const PROTOCOL_VERSION = 3;
/** Brokers still serve nodes that speak this one. */
export const OLDEST_VERSION = 1;
/** The packets that carry a node's frames over a backbone are the same in every version, and start with this. */
export const PACKET_VERSION = 2;

/** What a node can read beyond its version of the protocol: one bit each, sent as Features. Brokers ignore unknown bits. */
export const enum Feature {
  /** It is told when its grants have changed. */
  Regranted = 1,
  /** It is sent Mark, and answers with Echo. */
  Marks = 4,
  /** It is told which change of a deleted state is the last. */
  LastWrites = 16,
  /** It is told which hello of its publisher brought each state, and so knows an older copy. */
  Incarnations = 64,
  /** It sends Join for each world, and is told of no other. */
  Joins = 128,
  All = Regranted | Marks | LastWrites | Incarnations | Joins,
}

export const SECRET_BYTES = 16;

/** A frame is one or more messages, each starting with its op. These go from a node to its broker. */
export const enum Up {
  Hello = 1,
  States = 2,
  Publish = 3,
  Subscribe = 4,
  Watch = 5,
  Close = 6,
  Held = 7,
  Announced = 8,
  Flush = 9,
  Ack = 10,
  Ping = 11,
  Pong = 12,
  Bye = 13,
  Map = 14,
  Accept = 15,
  Lookup = 16,
  TransferTokens = 17,
  Token = 18,
  Features = 19,
  Echo = 21,
  User = 22,
  RenewToken = 23,
  Leaving = 27,
  Players = 28,
  Locate = 29,
  Join = 30,
  Leave = 31,
  Serve = 32,
  Grant = 33,
  Stamp = 34,
}

/** And these from a broker to a node. The numbers that are skipped are unused. */
export const enum Down {
  Welcome = 1,
  Refused = 2,
  Tick = 3,
  Event = 4,
  Gap = 5,
  Ready = 6,
  Granted = 7,
  Lost = 8,
  Tombstone = 9,
  Flushed = 10,
  Ack = 11,
  Ping = 12,
  Pong = 13,
  /** Answers a request, such as Map or Join. */
  Reply = 14,
  Invite = 15,
  Piece = 16,
  Move = 17,
  Rest = 18,
  TransferTokensSet = 19,
  ShortEvent = 20,
  Renew = 21,
  Denied = 22,
  Slowed = 24,
  Mark = 26,
  Regranted = 33,
  World = 64,
}

/** A message with this op or one up to 127 is a single `blob`, which a node or a peer skips if it does not know the op. */
export const FIRST_SKIPPABLE_OP = 64;
/** From here on there are no ops. Such a byte is the first record of a Tick that comes `tickMs` after the last, and has no head. */
export const FIRST_BARE_TICK = 128;

/** A Mark has one number: these bits, plus `RttUnit` times the round trip in milliseconds, which is 0 until it is known. */
export const enum MarkFlag {
  Urgent = 1,
  Thinned = 2,
  RepliesWait = 4,
  RttUnit = 8,
}

/** What a Denied is about. */
export const enum Denied {
  Other = 0,
  Filter = 1,
  State = 2,
}

/** What a broker tells a node that it accepts, as MessagePack. */
export interface Welcome extends Partial<WorldList> {
  readonly nodeId: string;
  readonly user?: string;
  /** The same as before if the broker has kept this node's session. */
  readonly session: string;
  /** The sequence number of the last event that the session took from the node. */
  readonly lastSeq: number;
  /** The broker's clock, from which the times of ticks count on. */
  readonly timeMs: number;
  readonly tickMs: number;
  readonly graceMs: number;
  readonly limits: Limits;
  /** DynFilter is on, so any watch with a focus may be thinned. */
  readonly thins: boolean;
}

/** The settings of all worlds, for a node that lacks `Feature.Joins`. */
export interface WorldList {
  readonly world: WorldSettings;
  readonly worlds: readonly (readonly [name: string, settings: WorldSettings])[];
}
