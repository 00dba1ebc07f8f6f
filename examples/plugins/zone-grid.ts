// The world as square zones. The border between two neighbours is a portal, which is open to a viewer who can see some of it.
// All lengths here are in quanta: multiples of the world's precision.
import type { Eye, Walls, WorldContext } from 'earshot/plugins';

/** The attribute that holds an object's label. */
export const ZONE = 'zone';
export const DEFAULT_SIDE_QUANTA = 2048;
/** The side of a zone on a map, where `maxTileSize` does not set it. Brokers assume the same. */
const DEFAULT_SIDE_CELLS = 16;
/** A view that spans more zones than this lists none, and takes all that is in its square. */
const MOST_ZONES = 225;

export interface QuantaPoint {
  readonly x: number;
  readonly y: number;
}

const NEIGHBOURS = [
  [1, 0],
  [-1, 0],
  [0, 1],
  [0, -1],
];

export class ZoneGrid {
  readonly side: number;
  readonly #walls: Walls | undefined;
  readonly #units: WorldContext['units'];
  /** The side of one of the map's cells; 0 on open ground. */
  readonly #cell: number;
  readonly #mostZones: number;

  constructor({ pubsub, settings: { maxTileSize }, units, walls }: WorldContext) {
    this.#walls = walls;
    this.#units = units;
    this.#cell = units.distance(walls?.terrain.cellSize ?? 0);
    this.#mostZones = Math.min(MOST_ZONES, pubsub.limits.maxListValues);
    this.side = maxTileSize ? units.distance(maxTileSize) : DEFAULT_SIDE_CELLS * this.#cell || DEFAULT_SIDE_QUANTA;
  }

  labelAt({ x, y }: QuantaPoint): string {
    return `${Math.floor(x / this.side)},${Math.floor(y / this.side)}`;
  }

  middleOfZoneAt({ x, y }: QuantaPoint): QuantaPoint {
    const middle = (at: number): number => (Math.floor(at / this.side) + 0.5) * this.side;
    return { x: middle(x), y: middle(y) };
  }

  /** How many rings of zones round its own a view may reach, from anywhere in that one. */
  ringsFor(range: number): number {
    return Math.ceil(range / this.side);
  }

  /** The labels of the zones that can be reached from the eye's own through open portals, unless there are too many. */
  labelsInSight(eye: Eye): string[] | undefined {
    const [home, rings, { side }] = [this.middleOfZoneAt(eye), this.ringsFor(eye.range), this];
    if ((2 * rings + 1) ** 2 > this.#mostZones) return undefined;
    // A map's iterator also visits what is added on the way, so this is a flood fill.
    const reached = new Map([[this.labelAt(home), [0, 0]]]);
    for (const [column, row] of reached.values()) {
      for (const [dx, dy] of NEIGHBOURS) {
        if (Math.max(Math.abs(column + dx), Math.abs(row + dy)) > rings) continue;
        const label = this.labelAt({ x: home.x + (column + dx) * side, y: home.y + (row + dy) * side });
        const portal = { x: home.x + (column + dx / 2) * side, y: home.y + (row + dy / 2) * side };
        if (!reached.has(label) && this.#isOpen(eye, portal, dx === 0)) reached.set(label, [column + dx, row + dy]);
      }
    }
    return [...reached.keys()].sort();
  }

  /** `almostSees` allows 0.9 of a cell, so points half a cell apart miss no slit, and no object just inside a wall. */
  #isOpen(eye: Eye, middle: QuantaPoint, isLevel: boolean): boolean {
    const [walls, units] = [this.#walls, this.#units];
    // An eye in a wall looks from the nearest open ground, which may be in any zone.
    if (!walls?.terrain.walkable(units.fromQuanta(eye.x), units.fromQuanta(eye.y))) return true;
    const steps = Math.ceil((2 * this.side) / this.#cell);
    for (let step = 0; step <= steps; step++) {
      const along = (step / steps - 0.5) * this.side;
      if (walls.almostSees(eye, middle.x + (isLevel ? along : 0), middle.y + (isLevel ? 0 : along))) return true;
    }
    return false;
  }
}
