// A brute-force model of the sphere, which shares no code and no formula with the product, and random shapes on it.
const RADIUS = 6_371_008.8;
const RAD = Math.PI / 180;

export type Place = { lon: number; lat: number };
type Random = () => number;
type Ring = number[][];

const vectorOf = ({ lon, lat }: Place) => [
  Math.cos(lat * RAD) * Math.cos(lon * RAD),
  Math.cos(lat * RAD) * Math.sin(lon * RAD),
  Math.sin(lat * RAD),
];
export const wrap = (lon: number): number => (lon > 180 ? lon - 360 : lon < -180 ? lon + 360 : lon);

export function metres(from: Place, to: Place): number {
  const [[a, b, c], [x, y, z]] = [vectorOf(from), vectorOf(to)];
  return RADIUS * Math.atan2(Math.hypot(b * z - c * y, c * x - a * z, a * y - b * x), a * x + b * y + c * z);
}

/** The place so far away, in a direction that is in radians anticlockwise from east. */
export function moved(from: Place, distance: number, direction: number): Place {
  const [up, north] = [vectorOf(from), vectorOf({ lon: from.lon, lat: from.lat + 90 })];
  const east = vectorOf({ lon: from.lon + 90, lat: 0 });
  const along = (i: number) => Math.cos(direction) * east[i] + Math.sin(direction) * north[i];
  const [x, y, z] = up.map((value, i) => value * Math.cos(distance / RADIUS) + along(i) * Math.sin(distance / RADIUS));
  return { lon: Math.atan2(y, x) / RAD, lat: Math.atan2(z, Math.hypot(x, y)) / RAD };
}

export const AWKWARD: Place[] = [
  { lon: 0, lat: 90 },
  { lon: 77, lat: -90 },
  { lon: 180, lat: -17 },
  { lon: -180, lat: 66 },
  { lon: 179.99, lat: 89.9 },
  { lon: 24.94, lat: 60.17 },
];

export const around = (centre: Place, most: number, random: Random): Place =>
  moved(centre, most * Math.sqrt(random()), 2 * Math.PI * random());

export function inBbox([west, south, east, north]: readonly number[], { lon, lat }: Place): boolean {
  if (lat < south || lat > north) return false;
  const end = east < west ? east + 360 : east;
  return Math.abs(lat) === 90 || [lon - 360, lon, lon + 360].some((each) => each >= west && each <= end);
}

/** By a ray to the east, in longitudes that are not wrapped. */
function inRing(ring: Ring, { lon, lat }: Place): boolean {
  return [lon - 360, lon, lon + 360].some((x) => {
    const crossed = ring.slice(1).filter(([bx, by], i) => {
      const [ax, ay] = ring[i];
      return ay > lat !== by > lat && x < ax + ((lat - ay) * (bx - ax)) / (by - ay);
    });
    return crossed.length % 2 === 1;
  });
}

export interface Zone {
  /** As an author who does not cut at 180 would write them. */
  readonly coordinates: Ring[];
  has(place: Place): boolean;
  /** Too high by up to half the distance between the points that it tries. */
  metresToEdge(place: Place, pointsPerEdge: number): number;
}

function zoneOf(rings: Ring[], has: Zone['has']): Zone {
  const coordinates = rings.map((ring) => ring.map(([lon, lat]) => [wrap(lon), lat]));
  for (const ring of coordinates) ring[ring.length - 1] = ring[0];
  const metresToEdge = (place: Place, count: number): number => {
    let least = Number.POSITIVE_INFINITY;
    for (const ring of rings) {
      for (const [i, [bx, by]] of ring.slice(1).entries()) {
        const [ax, ay] = ring[i];
        for (let n = 0; n <= count; n++) {
          least = Math.min(
            least,
            metres(place, { lon: ax + (n / count) * (bx - ax), lat: ay + (n / count) * (by - ay) }),
          );
        }
      }
    }
    return least;
  };
  return { coordinates, has, metresToEdge };
}

/** A star with a hole; or near a pole, a ring round that with a hole round it half the time. */
export function zoneAround(centre: Place, size: number, random: Random): Zone {
  const degrees = size / RADIUS / RAD;
  const steps = Array.from({ length: 7 + Math.floor(random() * 20) }, (_, i) => i);
  const either = (ring: Ring): Ring => (random() < 0.5 ? ring : ring.toReversed());
  if (Math.abs(centre.lat) + degrees >= 90) {
    const [pole, start] = [Math.sign(centre.lat), 180 * random() - 180];
    const [outer, inner] = [1, 0.3].map((scale) => {
      const ring = steps.map((i) => [
        start + (360 * i) / steps.length,
        pole * (90 - scale * degrees * (0.5 + random() / 2)),
      ]);
      return [...ring, [start + 360, ring[0][1]]];
    });
    const inCap = (ring: Ring, place: Place) =>
      inRing([...ring, [start + 360, 91 * pole], [start, 91 * pole], ring[0]], place);
    if (random() < 0.5) return zoneOf([either(outer)], (place) => inCap(outer, place));
    return zoneOf([either(outer), either(inner)], (place) => inCap(outer, place) && !inCap(inner, place));
  }
  const width = Math.min(40, degrees / Math.cos(centre.lat * RAD));
  const [outer, hole] = [1, 0.35].map((scale) => {
    const ring = steps.map((i) => {
      const [angle, reach] = [(2 * Math.PI * (i + 0.3)) / steps.length, scale * (0.5 + random() / 2)];
      return [centre.lon + reach * width * Math.cos(angle), centre.lat + reach * degrees * Math.sin(angle)];
    });
    return either([...ring, ring[0]]);
  });
  return zoneOf([outer, hole], (place) => inRing(outer, place) && !inRing(hole, place));
}

export const polygon = (...coordinates: Ring[]) => ({ type: 'Polygon', coordinates });
export const rectangle = (west: number, south: number, east: number, north: number): Ring => [
  [west, south],
  [east, south],
  [east, north],
  [west, north],
  [west, south],
];
