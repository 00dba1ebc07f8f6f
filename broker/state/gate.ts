import type { EventBody } from '../../protocol/pubsub/events.js';
import type { Row } from './row.js';

/** A further test of what a watch holds, after its area and filter. The layer above supplies it: walls, tiles, or a game's own rule. */
export interface Gate {
  /**
   * Grades a row that is at x, y in the area: Inside, Outside, or Doubtful. A Doubtful row cannot enter, and stays only
   * if `keeps` says so.
   */
  grade(row: Row, x: number, y: number): number;
  keeps(row: Row, x: number, y: number): boolean;
  hears(event: EventBody, x: number, y: number): boolean;
  /** What grading this many rows takes: see `Cost`. */
  costNs(rows: number): number;
  /**
   * Called when the focus, or the row that it follows, has changed. Returns whether any row's grade may now be
   * different, even that of a row which has not moved.
   */
  refocus(followed: Row | undefined): boolean;
}
