// A circle on the globe.
import {
  boxAround,
  cosOfLatitude,
  distanceMetres,
  EARTH_RADIUS_METRES,
  isOnGlobe,
  RADIANS_PER_DEGREE,
} from '../../../base/globe/sphere.js';
import { Grade, type Marks, NO_BOXES, type Points } from '../area.js';
import type { ConfinedSpec } from '../confinement.js';
import type { Row } from '../row.js';
import { GlobeArea } from './globe-area.js';

/** A bound decides only if it is this far from the radius, as a share and in degrees, which rounding cannot bridge. */
const [DOUBT, DOUBT_DEGREES] = [1e-9, 1e-11];

/** The straight line through the globe to a point so far away, in the length of a degree. */
function chordOf(metres: number): number {
  return (2 * Math.sin(Math.min(Math.PI, metres / EARTH_RADIUS_METRES) / 2)) / RADIANS_PER_DEGREE;
}

/**
 * Its box is the least round the circle, and may pass longitude 180. The same box, a whole turn away, then has the rest.
 *
 * Few rows need trigonometry. By the haversine formula, the square of the chord to a point is
 * `chord(dy)² + cos(centreY) cos(y) chord(dx)²`. Within the box, `cos(y)` has a least and a most, and the chord of an
 * angle lies between the angle and a known share of it. That gives two ellipses, and only a row between them is measured.
 */
export class CircleArea extends GlobeArea {
  readonly #range: number;
  readonly #reach: number;
  /** The squares of the chords within which a point is surely in range, and past which it is surely out of reach. */
  readonly #nearSquare: number;
  readonly #farSquare: number;
  /** The bounds on the square of a chord are `dy² + #mostX dx²` and `#leastY dy² + #leastX dx²`. */
  #mostX = 0.5;
  #leastX = 0.5;
  #leastY = 0.5;

  constructor(spec: ConfinedSpec) {
    const { range = 0, margin = 0, axes = [], filter, confinement } = spec;
    super(spec, undefined, { axes, isPlain: false, isByDistance: filter.length === 0 && !confinement?.allows });
    this.#range = range;
    this.#reach = range + margin;
    this.#nearSquare = Math.max(0, chordOf(range) * (1 - DOUBT) - DOUBT_DEGREES) ** 2;
    this.#farSquare = (chordOf(range + margin) * (1 + DOUBT) + DOUBT_DEGREES) ** 2;
  }

  override get reach(): number {
    return this.#reach;
  }

  override centreOn(lon: number, lat: number): boolean {
    if ((lon === this.centreX && lat === this.centreY) || !isOnGlobe(lon, lat)) return false;
    const { x0, y0, x1, y1 } = boxAround(lon, lat, this.#reach);
    this.centreX = lon;
    this.centreY = lat;
    this.x0 = x0;
    this.y0 = y0;
    this.x1 = x1;
    this.y1 = y1;
    const turn = x1 - x0 === 360 ? 0 : x0 <= -180 ? 360 : x1 >= 180 ? -360 : 0;
    if (turn === 0) this.otherBoxes = NO_BOXES;
    else this.otherBoxes = [Object.assign(this.otherBoxes[0] ?? {}, { x0: x0 + turn, y0, x1: x1 + turn, y1 })];
    const [cosCentre, cosSouth, cosNorth] = [cosOfLatitude(lat), cosOfLatitude(y0), cosOfLatitude(y1)];
    const widest = (Math.max((x1 - x0) / 2, y1 - lat, lat - y0) * RADIANS_PER_DEGREE) / 2;
    this.#mostX = cosCentre * (y0 * y1 <= 0 ? 1 : Math.max(cosSouth, cosNorth));
    this.#leastY = (1 - (widest * widest) / 6) ** 2;
    this.#leastX = this.#leastY * cosCentre * Math.min(cosSouth, cosNorth);
    return true;
  }

  override gradeInBox(row: Row, lon: number, lat: number): number {
    const grade = this.#gradeAt(lon, lat);
    return grade === Grade.Outside || this.isByDistance || this.admits(row) ? grade : Grade.Outside;
  }

  override gradeByDistance({ ids, points }: Points, found: Marks, start: number, end: number): number {
    const { ids: foundIds, marks, stamp } = found;
    let count = start;
    for (let k = start; k < end; k++) {
      const i = foundIds[k];
      const grade = this.#gradeAt(points[2 * i], points[2 * i + 1]);
      marks[ids[i]] = stamp + grade;
      foundIds[count] = ids[i];
      count += +(grade > Grade.Outside);
    }
    return count;
  }

  override reaches(lon: number, lat: number): boolean {
    return distanceMetres(this.centreX, this.centreY, lon, lat) <= this.#reach;
  }

  #gradeAt(lon: number, lat: number): number {
    if (Math.abs(lon) > 180) return Grade.Outside;
    const east = Math.abs(lon - this.centreX);
    const dx = east > 180 ? 360 - east : east;
    const dy = lat - this.centreY;
    const isNear = +(dy * dy + this.#mostX * dx * dx < this.#nearSquare);
    const isFar = +(this.#leastY * dy * dy + this.#leastX * dx * dx > this.#farSquare);
    // One branch, which is nearly always taken, in place of two that the CPU could not predict.
    if (isNear | isFar) return isNear * Grade.Inside;
    const metres = distanceMetres(this.centreX, this.centreY, lon, lat);
    return metres <= this.#range ? Grade.Inside : metres <= this.#reach ? Grade.Fringe : Grade.Outside;
  }
}
