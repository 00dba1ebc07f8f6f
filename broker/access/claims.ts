// The claims of a token, as users write them. `grants.ts` checks them.
import type { Filter } from '../../protocol/pubsub/filter.js';

/**
 * In every name of a grant, a `*` at the end stands for any text, and `\*` there for the character itself. In names and in
 * the values of `where`, `{user}` stands for the node's user, and `\{user}` for those characters.
 */
type Pattern = string;

export interface TopicGrant {
  topic: Pattern;
  /** What the attributes must match. */
  where?: Filter;
  /** Which states may be held or watched. A grant with a `key` covers no events. */
  key?: Pattern;
  /** The only keys of data that may be written, or that are sent. */
  props?: readonly string[];
}

export interface SpawnGrant {
  type?: Pattern;
  id?: Pattern;
  /** How many such objects one node may hold at once. */
  max?: number;
}

export interface ViewGrant {
  /** The view must follow this id. */
  follow?: Pattern;
  /** The most that `range` and `margin` may add up to. */
  maxRange?: number;
  /** On `type` and tags. Only objects that match are sent. */
  where?: Filter;
  /** Only these properties are sent. */
  props?: readonly string[];
}

export interface WorldGrant {
  spawn?: readonly SpawnGrant[];
  views?: readonly ViewGrant[];
  /** Each is `type.name`. */
  call?: readonly Pattern[];
  broadcast?: readonly Pattern[];
  /** A game server: everything in this world. */
  host?: boolean;
}

/** The `earshot` claim. What it does not grant is refused. */
export interface Grants {
  /** Events and states. */
  publish?: readonly TopicGrant[];
  /** Subscriptions and watches. */
  subscribe?: readonly TopicGrant[];
  worlds?: Readonly<Record<Pattern, WorldGrant>>;
  /** Everything. */
  admin?: boolean;
}

export interface TokenClaims {
  /** The `user` of the node's Peer. */
  sub: string;
  /** In seconds since 1970. */
  exp: number;
  earshot: Grants;
  iss?: string;
  aud?: string | readonly string[];
  [other: string]: unknown;
}
