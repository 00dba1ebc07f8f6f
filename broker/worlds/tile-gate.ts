import type { Walls } from '../../maps/walls.js';
import type { TileList } from '../../protocol/pubsub/watch-spec.js';
import { type Area, Grade } from '../state/area.js';
import { Cost } from '../state/costs.js';
import type { Row } from '../state/row.js';
import { SightGate } from './sight-gate.js';

/**
 * The gate that lets in only objects on the tiles that a node has subscribed to. An object that the watch holds already
 * may stay while the view still shows it. Otherwise an object would flicker at a corner, or be lost for a round trip
 * when it and the viewer jump together.
 */
export class TileGate extends SightGate {
  readonly #ids: ReadonlySet<unknown>;

  constructor(area: Area, walls: Walls | undefined, { ids, keepRange }: TileList) {
    super(area, walls, keepRange);
    this.#ids = new Set(ids);
  }

  override grade(row: Row): number {
    return this.#ids.has(row.tile) ? Grade.Inside : Grade.Doubtful;
  }

  override keeps(row: Row, x: number, y: number): boolean {
    const { eye } = this;
    return Math.abs(x - eye.x) <= eye.range && Math.abs(y - eye.y) <= eye.range && super.keeps(row, x, y);
  }

  /** Only the few held rows that are off the node's tiles are tested against walls. */
  override costNs(rows: number): number {
    return rows * Cost.Condition;
  }

  /** The node knows exactly where its view is, and drops the events that are outside it. */
  override hears(): boolean {
    return true;
  }
}
