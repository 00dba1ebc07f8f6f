// A fleet that drives about Helsinki, and circles that move with some of it. Its places are given on the globe or on a plane.
import { isWithin } from '../../base/box.js';
import { cosOfLatitude, distanceMetres, METRES_PER_DEGREE } from '../../base/globe/sphere.js';
import type { WatchOptions } from '../../client-sdk/index.js';
import { seededRandom } from '../../testing/random.js';

/** `plane` has metres in two ordinary attributes, as `globe` has degrees. `pose` has them in `x` and `y`, which a broker keeps apart. */
export const SURFACES = ['plane', 'pose', 'globe'] as const;
export type Surface = (typeof SURFACES)[number];

export const RADIUS_METRES = 1000;
const CENTRE = { lon: 24.94, lat: 60.17 };
/** So a circle holds about 31. */
const SQUARE_METRES_EACH = 100_000;
const [LEAST_SPEED, MOST_SPEED] = [5, 20];
const AXES = { plane: ['east', 'north'], pose: ['x', 'y'], globe: ['lon', 'lat'] } as const;

export class Fleet {
  readonly #surface: Surface;
  /** For each device: metres east and north of the centre at the start, and its speed along each. */
  readonly #motions: Float64Array;

  constructor(surface: Surface, size: number) {
    const random = seededRandom(1);
    const side = Math.sqrt(size * SQUARE_METRES_EACH);
    this.#surface = surface;
    this.#motions = new Float64Array(4 * size);
    for (let n = 0; n < size; n++) {
      const [speed, heading] = [LEAST_SPEED + (MOST_SPEED - LEAST_SPEED) * random(), 2 * Math.PI * random()];
      const start = [side * (random() - 0.5), side * (random() - 0.5)];
      this.#motions.set([...start, speed * Math.cos(heading), speed * Math.sin(heading)], 4 * n);
    }
  }

  attrsOf(device: number, second: number): Record<string, number> {
    const [[first, other], [x, y]] = [AXES[this.#surface], this.#placeOf(device, second)];
    return { [first]: x, [other]: y };
  }

  /** A circle round a device: one that follows it, or else one at the place where it is in this second. */
  circleOf(device: number, second: number | undefined): WatchOptions {
    const [x, y] = this.#placeOf(device, second ?? 0);
    const isOnGlobe = this.#surface === 'globe';
    const centre =
      second === undefined ? { follow: String(device) } : isOnGlobe ? { near: { lon: x, lat: y } } : { x, y };
    const flat = { axes: AXES[this.#surface], range: RADIUS_METRES, shape: 'circle' } as const;
    return { ...centre, ...(isOnGlobe ? { radiusMetres: RADIUS_METRES } : flat) };
  }

  /** By brute force, the keys of the devices in the circle round one. */
  keysAround(device: number, second: number): string[] {
    const [x, y] = this.#placeOf(device, second);
    const keys: string[] = [];
    for (let n = 0; 4 * n < this.#motions.length; n++) {
      const [otherX, otherY] = this.#placeOf(n, second);
      const isIn =
        this.#surface === 'globe'
          ? distanceMetres(x, y, otherX, otherY) <= RADIUS_METRES
          : isWithin(otherX - x, otherY - y, RADIUS_METRES, true);
      if (isIn) keys.push(String(n));
    }
    return keys;
  }

  /** The projection keeps areas, so that a circle holds as many on the globe as on the plane. */
  #placeOf(device: number, second: number): [number, number] {
    const [motions, at] = [this.#motions, 4 * device];
    const [east, north] = [motions[at] + second * motions[at + 2], motions[at + 1] + second * motions[at + 3]];
    if (this.#surface !== 'globe') return [east, north];
    const lat = CENTRE.lat + north / METRES_PER_DEGREE;
    return [CENTRE.lon + east / METRES_PER_DEGREE / cosOfLatitude(lat), lat];
  }
}
