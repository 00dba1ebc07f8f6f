// The nodes of this broker, as the ownership layer sees them.

/** What ownership needs to know of a node that has a session at this broker. */
export interface Publisher {
  readonly isConnected: boolean;
  /** It is connected, has announced all its states, and every claim for them is decided. */
  readonly isSettled: boolean;
  /** While the node is connected: the heartbeats since it was last heard. */
  readonly quietBeats: number;
  /** While the node is disconnected: when its connection dropped. */
  readonly detachedAtMs: number;
}

/** The nodes that have a session at this broker, by node id. */
export type Publishers = ReadonlyMap<string, Publisher>;
