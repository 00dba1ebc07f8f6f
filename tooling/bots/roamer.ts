import type { Point, Terrain } from '../../maps/terrain.js';
import { seededRandom } from '../../testing/random.js';
import type { Mover } from './walker.js';

/** A roamer that is boxed in stands still for a step after this many headings. */
const MAX_TURNS = 16;

/** Gives a function that picks points evenly over the walkable area, however little of the map that is. */
export function spotsOn(terrain: Terrain): (random: () => number) => Point {
  let total = 0;
  const areaUpTo = Array.from({ length: terrain.tileCount }, (_, tile) => {
    const [a, b, c] = terrain.tileCorners(tile);
    total += Math.abs((b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x));
    return total;
  });
  return (random) => {
    const share = random() * total;
    const [a, b, c] = terrain.tileCorners(areaUpTo.findIndex((area) => area >= share));
    const [u, v] = [Math.sqrt(random()), random()];
    const mix = (axis: 'x' | 'y'): number => (1 - u) * a[axis] + u * (1 - v) * b[axis] + u * v * c[axis];
    return { x: mix('x'), y: mix('y') };
  };
}

/** Walks straight on until a wall is in the way, then takes a random heading. The same number gives the same walk. */
export class Roamer implements Mover {
  x: number;
  y: number;
  heading: number;
  readonly #terrain: Terrain;
  readonly #random: () => number;

  constructor(number: number, terrain: Terrain, spot: (random: () => number) => Point) {
    this.#terrain = terrain;
    this.#random = seededRandom(number);
    ({ x: this.x, y: this.y } = spot(this.#random));
    this.heading = this.#anyHeading();
  }

  step(distance: number): this {
    for (let turns = 0; turns < MAX_TURNS; turns++) {
      const to = { x: this.x + distance * Math.cos(this.heading), y: this.y + distance * Math.sin(this.heading) };
      if (this.#terrain.walkable(to.x, to.y) && this.#terrain.canSee(this, to)) return Object.assign(this, to);
      this.heading = this.#anyHeading();
    }
    return this;
  }

  #anyHeading(): number {
    return (2 * this.#random() - 1) * Math.PI;
  }
}
