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
  /** Asked only for a watch that has a focus. */
  gateFor(area: Area, node: Peer): Gate | undefined;
  /** Nodes are invited to each state before it is sent. */
  readonly invites: boolean;
  /** A gate's verdicts may change with nothing that the broker can see, so they are made afresh at each heartbeat. */
  readonly isVolatile: boolean;
}
