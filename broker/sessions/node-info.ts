import type { Limits } from '../../protocol/limits.js';
import type { Peer } from '../../protocol/pubsub/events.js';

/** What stays the same for the whole of a node's session. */
export interface NodeInfo {
  readonly peer: Peer;
  /** It starts with the id of the broker, and a dot. */
  readonly sessionId: string;
  /** Of the protocol that the node speaks. */
  readonly version: number;
  /** Of the hello that began the session. Its states carry this. */
  readonly incarnation: number;
  /** Its own, which differ for a game server: as the node is told them, and with room for what the engines add. */
  readonly limits: Limits;
  readonly wireLimits: Limits;
}

export function brokerOf(sessionId: string): string {
  return sessionId.split('.')[0];
}
