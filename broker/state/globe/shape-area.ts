// A bbox or polygons on the globe.

import type { Region } from '../../../base/globe/region.js';
import { METRES_PER_DEGREE } from '../../../base/globe/sphere.js';
import { Grade } from '../area.js';
import type { ConfinedSpec } from '../confinement.js';
import type { Row } from '../row.js';
import { Slices, TURN_STEPS } from '../slices.js';
import { GlobeArea } from './globe-area.js';
import { type Shape, withMargin } from './shape.js';

/**
 * The distance to an edge costs far more than the test of a side, and matters only for a row that is held and has gone
 * outside. So with a margin, each row outside is Doubtful, and `keeps` measures it.
 */
export class ShapeArea extends GlobeArea {
  override readonly slices: Slices | undefined;
  readonly #region: Region;
  readonly #margin: number;

  constructor(spec: ConfinedSpec, { region, boxes, isBbox }: Shape) {
    const { margin = 0, axes = [], filter, confinement } = spec;
    const isBoxed = isBbox && margin === 0;
    super(spec, undefined, {
      axes,
      isPlain: isBoxed && filter.length === 0 && !confinement?.allows,
      isByDistance: false,
    });
    const [first, ...others] = margin === 0 ? boxes : withMargin(boxes, margin);
    Object.assign(this, first);
    this.otherBoxes = others;
    this.#region = region;
    this.#margin = margin;
    this.slices = isBoxed ? undefined : new Slices(region);
  }

  override get reach(): number {
    return super.reach * METRES_PER_DEGREE;
  }

  override gradeInBox(row: Row, lon: number, lat: number): number {
    if (!this.admits(row)) return Grade.Outside;
    if (!this.slices) return Grade.Inside;
    if (!this.slices.takes(row)) return Grade.Doubtful;
    return this.#region.contains(lon, lat) ? Grade.Inside : this.#margin > 0 ? Grade.Doubtful : Grade.Outside;
  }

  override keeps(row: Row, grade: number): boolean {
    if (grade !== Grade.Doubtful) return grade > Grade.Doubtful;
    return !this.slices?.takes(row) || this.reaches(this.coordinate(row, 0), this.coordinate(row, 1));
  }

  override reaches(lon: number, lat: number): boolean {
    const margin = this.#margin;
    return this.#region.contains(lon, lat) || (margin > 0 && this.#region.isNearEdge(lon, lat, margin, TURN_STEPS));
  }
}
