// What all areas on the globe share. Their axes are longitude and latitude, and their lengths are in metres.
import { distanceMetres } from '../../../base/globe/sphere.js';
import type { AttrSource } from '../../../protocol/codec/scalars.js';
import { matches } from '../../../protocol/pubsub/filter.js';
import { Area, Grade } from '../area.js';
import type { Row } from '../row.js';

/**
 * The index and the summaries know only flat boxes of degrees. So an area on the globe gives them boxes that cover it,
 * and grades the rows in those by the sphere.
 */
export abstract class GlobeArea extends Area {
  /** A number that is off the globe counts as none. */
  override coordinate(attrs: AttrSource | undefined, axis: number): number {
    const degrees = super.coordinate(attrs, axis);
    return Math.abs(degrees) <= (axis === 0 ? 180 : 90) ? degrees : Number.NaN;
  }

  override distance(fromLon: number, fromLat: number, lon: number, lat: number): number {
    return distanceMetres(fromLon, fromLat, lon, lat);
  }

  override grade(row: Row): number {
    const lon = row.get(this.axes[0]);
    const lat = row.get(this.axes[1]);
    if (typeof lon !== 'number' || typeof lat !== 'number') return Grade.Outside;
    return this.isInBoxes(lon, lat) ? this.gradeInBox(row, lon, lat) : Grade.Outside;
  }

  /** Whether a row meets the filter, and the node's token allows it. */
  protected admits(row: Row): boolean {
    const { filter, confinement } = this.spec;
    return matches(filter, row) && confinement?.allows?.(row) !== false;
  }
}
