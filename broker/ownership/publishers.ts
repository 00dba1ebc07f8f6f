// The nodes of this broker, as the ownership layer sees them.
import type { Peer } from '../../protocol/pubsub/events.js';
import type { Row } from '../state/row.js';

/** Whose a session is, and where it came from. */
export interface SessionOrigin {
  readonly peer: Peer;
  /** The broker of the node's previous session, if it had one. */
  readonly formerBrokerId: string | undefined;
  /** When this one began. */
  readonly sinceMs: number;
}

/** What ownership needs to know of a node that has a session at this broker. */
export interface Publisher {
  readonly node: SessionOrigin;
  readonly isConnected: boolean;
  /** It is connected, has announced all its states, and every claim for them is decided. */
  readonly isSettled: boolean;
  /** While the node is connected: the heartbeats since it was last heard. */
  readonly quietBeats: number;
  /** While the node is disconnected: when its connection dropped. */
  readonly detachedAtMs: number;
  /** When it last connected, unless that was its first connection to any broker. */
  readonly returnedAtMs: number;
  /** Its rows on a topic, and those of them whose claims are undecided. */
  rowsOn(topic: string): Iterable<Row>;
  pendingRowsOn(topic: string): Iterable<Row>;
  /** A state with a higher serial was made in this session. The others may have been at another broker. */
  readonly lastBroughtSerial: number;
}

/** The nodes that have a session at this broker, by node id. */
export type Publishers = ReadonlyMap<string, Publisher>;
