// A made-up town, so that the page needs no map server: a grid of streets, a river and a park.
export const TOWN = { lat: 45.52, lon: -73.58 };
export const BLOCK_METRES = 400;
/** How many blocks there are on each side of the centre. */
export const BLOCKS = { east: 10, north: 7 };
const METRES_PER_DEGREE = 111_195;
/** A degree of longitude is shorter than one of latitude, and more so toward the poles. */
const METRES_PER_DEGREE_EAST = METRES_PER_DEGREE * Math.cos((TOWN.lat * Math.PI) / 180);

export interface LatLon {
  lat: number;
  lon: number;
}

/** Metres east and north of the centre. Within a town, that is as good as any map projection. */
export type Metres = readonly [east: number, north: number];

export const toLatLon = ([east, north]: Metres): LatLon => ({
  lat: TOWN.lat + north / METRES_PER_DEGREE,
  lon: TOWN.lon + east / METRES_PER_DEGREE_EAST,
});

export const toMetres = ({ lat, lon }: LatLon): Metres => [
  (lon - TOWN.lon) * METRES_PER_DEGREE_EAST,
  (lat - TOWN.lat) * METRES_PER_DEGREE,
];

export const RIVER: Metres[] = Array.from({ length: 121 }, (_, at) => {
  const east = 150 * (at - 60);
  return [east, -1250 + 0.16 * east + 420 * Math.sin(east / 1300)];
});

/** Each is the west, south, east and north of some blocks. */
export const PARKS = [
  [-8, 3, -6, 6],
  [2, 4, 4, 5],
  [5, -6, 8, -5],
  [-3, -2, -2, -1],
];
