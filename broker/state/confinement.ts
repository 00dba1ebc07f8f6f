// The limits that a token puts on a watch.
import type { AttrSource } from '../../protocol/codec/scalars.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import type { Row } from './row.js';

/** The attributes of a state, with its key; or those of an event, which has none. */
export interface KeyedAttrs extends AttrSource {
  readonly key?: string;
}

/** What a token adds to a watch. It is no part of the filter, which a margin would widen and which cannot say "or". */
export interface Confinement {
  readonly allows?: (attrs: KeyedAttrs) => boolean;
  /** Whether the node may be told what has become of the state with this key. */
  readonly mayAskAbout?: (key: string) => boolean;
  readonly mayFollow?: (row: Row) => boolean;
  /** The watch may be centred only where the state with this key is, or last was. */
  readonly tiedTo?: string;
  /** The properties that the node asked for, before its token narrowed the list. */
  readonly askedProps?: readonly string[];
}

export interface ConfinedSpec extends WatchSpec {
  readonly confinement?: Confinement;
}

/** The spec of a watch that matches no state. */
export function blindSpec(topic: string): ConfinedSpec {
  return { topic, filter: [], follow: '', confinement: { allows: () => false, mayFollow: () => false } };
}
