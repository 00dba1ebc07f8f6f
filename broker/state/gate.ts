import type { Walls } from '../../maps/walls.js';
import type { EventBody, Peer } from '../../protocol/pubsub/events.js';
import type { Units } from '../../protocol/world/units.js';
import type { Area } from './area.js';
import type { Row } from './row.js';

/** A further say in what a watch holds, after its area and filter: walls, tiles, or a game's own rule. */
export interface Gate {
  /** For a row at x, y in the area: Inside, Outside, or Doubtful if it may only stay, and only if `keeps` says so. */
  grade(row: Row, x: number, y: number): number;
  keeps(row: Row, x: number, y: number): boolean;
  hears(event: EventBody, x: number, y: number): boolean;
  /** The focus or the row that it follows has changed. Returns whether any verdict may have, even without a move. */
  refocus(followed: Row | undefined): boolean;
}

/** What a topic demands of every node's watch that has a focus. */
export interface TopicPolicy {
  readonly units: Units;
  readonly walls: Walls | undefined;
  gateFor(area: Area, node: Peer): Gate | undefined;
  /** Nodes are invited to each state before it is sent. */
  readonly invites: boolean;
  /** Verdicts may change with nothing that the broker can see, so they are made afresh now and then. */
  readonly isVolatile: boolean;
}
