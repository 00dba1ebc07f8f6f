import type { Walls } from '../../maps/walls.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import type { Area } from './area.js';
import type { Gate } from './gate.js';

/** What the layer above demands of every node's watch on a topic. A plain topic has no policy. */
export interface TopicPolicy {
  /** Converts a distance in the user's units to the numbers that the topic's states carry. */
  readonly units: { distance(distance: number): number };
  readonly radiansPerHeading: number;
  readonly walls: Walls | undefined;
  /** Called only for a watch that has a focus. */
  gateFor(area: Area, node: Peer): Gate | undefined;
  /** If true, a node is told the key of each state and must accept it before the state is sent: see `Invitations`. */
  readonly invites: boolean;
  /**
   * If true, a gate's answers may change for reasons that the broker cannot see, so the watch is swept at each
   * heartbeat.
   */
  readonly isVolatile: boolean;
}
