import type { Locator, Spot } from './locator.js';
import { NONE } from './tiles.js';

/** How deep in a wall a point is still seen, in cells. It takes in the centre of a wall cell in a room's corner. */
export const SEEN_DEPTH = 0.75;

const SLOT_BITS = 13;

/** Remembers where recent positions lie, because in one tick every viewer near an object asks about it. */
export class Targets {
  /** Per slot: x and y as asked, then x and y once out of any wall. */
  private readonly positions = new Float64Array(4 << SLOT_BITS).fill(Number.NaN);
  /** Per slot: tile, fan and edge. */
  private readonly places = new Int32Array(3 << SLOT_BITS);

  constructor(private readonly locator: Locator) {}

  /** As `Locator.settle`, up to SEEN_DEPTH. */
  settle(spot: Spot): boolean {
    const { positions, places } = this;
    const slot = (Math.imul(spot.x | 0, 0x9e3779b1) + Math.imul(spot.y | 0, 0x85ebca6b)) >>> (32 - SLOT_BITS);
    if (positions[4 * slot] !== spot.x || positions[4 * slot + 1] !== spot.y) return this.learn(spot, slot);
    spot.x = positions[4 * slot + 2];
    spot.y = positions[4 * slot + 3];
    spot.tile = places[3 * slot];
    spot.fan = places[3 * slot + 1];
    spot.edge = places[3 * slot + 2];
    return spot.tile !== NONE;
  }

  private learn(spot: Spot, slot: number): boolean {
    const { positions, places } = this;
    positions[4 * slot] = spot.x;
    positions[4 * slot + 1] = spot.y;
    const isFound = this.locator.settle(spot, SEEN_DEPTH);
    positions[4 * slot + 2] = spot.x;
    positions[4 * slot + 3] = spot.y;
    places[3 * slot] = spot.tile;
    places[3 * slot + 1] = spot.fan;
    places[3 * slot + 2] = spot.edge;
    return isFound;
  }
}
