import type { EventBody } from '../../protocol/pubsub/events.js';
import type { Row } from './row.js';

/** A further test of what a watch holds, after its area and filter. The layer above supplies it: walls, tiles, or a game's own rule. */
export interface Gate {
  /** For a row at x, y in the area: Inside, Outside, or Doubtful if it may only stay, and only if `keeps` says so. */
  grade(row: Row, x: number, y: number): number;
  keeps(row: Row, x: number, y: number): boolean;
  hears(event: EventBody, x: number, y: number): boolean;
  /** The focus or the row that it follows has changed. Returns whether any verdict may have, even without a move. */
  refocus(followed: Row | undefined): boolean;
}
