// A watch on the globe, as the inspector words and draws it.
import { eastwardOf, type Position, poleOf, type Ring } from '../../../base/globe/rings.js';
import { cosOfLatitude, EARTH_RADIUS_METRES, RADIANS_PER_DEGREE, wrapped } from '../../../base/globe/sphere.js';
import { NO_LIMITS } from '../../../protocol/limits.js';
import { positionsIn, readGlobeShape } from '../../../protocol/pubsub/globe-shape.js';
import type { ViewReport } from '../../../protocol/survey.js';
import type { Area } from '../../state/area.js';
import { polygonsOf } from '../../state/globe/shape.js';

const CIRCLE_STEPS = 72;
/** A larger shape is drawn from every so many of its positions. */
const MOST_POSITIONS = 1000;

/** A node's shapes are asked for in each survey. */
const reports = new WeakMap<Uint8Array, ViewReport['globe']>();

export function globeReportOf(area: Area, bytes: Uint8Array): ViewReport['globe'] {
  if (area.hasFocus) return { outlines: area.isSomewhere ? [outlineOf(ringRound(area), 1)] : [] };
  if (!reports.has(bytes)) {
    const read = readGlobeShape(bytes, NO_LIMITS);
    const polygons = polygonsOf(read);
    const stride = Math.ceil(positionsIn(polygons) / MOST_POSITIONS);
    const count = polygons.length === 1 ? 'a polygon' : `${polygons.length} polygons`;
    const outlines = polygons.flat().flatMap((ring) => (ring.length > 2 * stride ? [outlineOf(ring, stride)] : []));
    reports.set(bytes, { shape: 'bbox' in read ? `the bbox [${read.bbox.join(', ')}]` : count, outlines });
  }
  return reports.get(bytes);
}

function ringRound({ centreX, centreY, spec }: Area): Ring {
  const angle = Math.min(Math.PI, (spec.range ?? 0) / EARTH_RADIUS_METRES);
  const [sinLat, cosLat] = [Math.sin(centreY * RADIANS_PER_DEGREE), cosOfLatitude(centreY)];
  return Array.from({ length: CIRCLE_STEPS + 1 }, (_, step): Position => {
    const bearing = (2 * Math.PI * (step % CIRCLE_STEPS)) / CIRCLE_STEPS;
    const [up, north, east] = [
      Math.cos(angle),
      Math.sin(angle) * Math.cos(bearing),
      Math.sin(angle) * Math.sin(bearing),
    ];
    const [outward, height] = [up * cosLat - north * sinLat, up * sinLat + north * cosLat];
    const lon = centreX + Math.atan2(east, outward) / RADIANS_PER_DEGREE;
    return [wrapped(lon), Math.atan2(height, Math.hypot(east, outward)) / RADIANS_PER_DEGREE];
  });
}

/** Its longitudes go on past 180, and one round a pole is closed along that. */
function outlineOf(ring: Ring, stride: number): number[] {
  const line: number[] = [];
  const [[firstLon, firstLat], pole] = [ring[0], poleOf(ring)];
  let lon = firstLon;
  for (let i = 0; i + 1 < ring.length; lon += eastwardOf(ring, i++)) if (i % stride === 0) line.push(lon, ring[i][1]);
  return [...line, lon, firstLat, ...(pole === 0 ? [] : [lon, pole, firstLon, pole])];
}
