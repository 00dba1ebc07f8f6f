// Distances on the Earth, taken as a sphere. Angles are in degrees, and longitude comes first, as in GeoJSON.
import type { Box } from '../box.js';

/** The mean radius. Against the WGS 84 ellipsoid, a distance is then off by at most 0.6%. */
export const EARTH_RADIUS_METRES = 6_371_008.8;
export const RADIANS_PER_DEGREE = Math.PI / 180;
/** Along a meridian, or the equator. */
export const METRES_PER_DEGREE = EARTH_RADIUS_METRES * RADIANS_PER_DEGREE;
/** Boxes are this much too large, so that rounding leaves out nothing on a circle's edge. It is a tenth of a millimetre. */
const ROUNDING_DEGREES = 1e-9;

export function isOnGlobe(lon: number, lat: number): boolean {
  return Math.abs(lon) <= 180 && Math.abs(lat) <= 90;
}

/** The same longitude, or difference of longitudes, from -180 to 180. */
export function wrapped(degrees: number): number {
  return Math.abs(degrees) <= 180 ? degrees : degrees - 360 * Math.round(degrees / 360);
}

/** The great-circle distance. */
export function distanceMetres(lonA: number, latA: number, lonB: number, latB: number): number {
  const north = Math.sin(((latB - latA) * RADIANS_PER_DEGREE) / 2);
  const east = Math.sin((wrapped(lonB - lonA) * RADIANS_PER_DEGREE) / 2);
  const haversine = north * north + cosOfLatitude(latA) * cosOfLatitude(latB) * east * east;
  return 2 * EARTH_RADIUS_METRES * Math.asin(Math.sqrt(Math.min(1, haversine)));
}

/** The direction in which the great circle from A to B sets off, in radians anticlockwise from east. */
export function directionOf(lonA: number, latA: number, lonB: number, latB: number): number {
  const turn = (lonB - lonA) * RADIANS_PER_DEGREE;
  const [sinA, sinB] = [Math.sin(latA * RADIANS_PER_DEGREE), Math.sin(latB * RADIANS_PER_DEGREE)];
  const cosB = cosOfLatitude(latB);
  return Math.atan2(cosOfLatitude(latA) * sinB - sinA * cosB * Math.cos(turn), cosB * Math.sin(turn));
}

/** Exactly 0 at a pole, where all longitudes are one place. */
export function cosOfLatitude(lat: number): number {
  return Math.sin((90 - Math.abs(lat)) * RADIANS_PER_DEGREE);
}

/** The least box round a circle. Its longitudes may pass ±180: see `cutAt180`. Round a pole, it has them all. */
export function boxAround(lon: number, lat: number, radiusMetres: number): Box {
  const reach = radiusMetres / METRES_PER_DEGREE + ROUNDING_DEGREES;
  const [y0, y1] = [Math.max(-90, lat - reach), Math.min(90, lat + reach)];
  if (Math.abs(lat) + reach >= 90) return { x0: -180, y0, x1: 180, y1 };
  const sine = Math.min(1, Math.sin(reach * RADIANS_PER_DEGREE) / cosOfLatitude(lat));
  const half = Math.asin(sine) / RADIANS_PER_DEGREE + ROUNDING_DEGREES;
  return { x0: lon - half, y0, x1: lon + half, y1 };
}

/** Boxes that cover all within `metres` of a box. Degrees of longitude are shortest on its edge that is nearest a pole. */
export function boxesAround({ x0, y0, x1, y1 }: Box, metres: number): Box[] {
  const [south, north] = [boxAround(0, y0, metres), boxAround(0, y1, metres)];
  const east = Math.max(south.x1, north.x1);
  return cutAt180({ x0: x0 - east, y0: south.y0, x1: x1 + east, y1: north.y1 });
}

/** A box whose longitudes may reach or pass ±180, as one or two boxes whose longitudes do not pass it. */
export function cutAt180(box: Box): Box[] {
  const { x0, x1 } = box;
  if (x0 > -180 && x1 < 180) return [box];
  if (x1 - x0 >= 360) return [{ ...box, x0: -180, x1: 180 }];
  const [west, east] = x0 <= -180 ? [x0 + 360, x1] : [x0, x1 - 360];
  return [
    { ...box, x0: west, x1: 180 },
    { ...box, x0: -180, x1: east },
  ];
}
