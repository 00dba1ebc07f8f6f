// The trackers. They know nothing of Earshot: each report is a subject and some JSON.
export const TOWN = { lat: 45.52, lon: -73.58 };
const METRES_PER_DEGREE = 111_320;

export interface LatLon {
  lat: number;
  lon: number;
}

/** A degree of longitude is shorter than one of latitude, and more so toward the poles. */
export function offset({ lat, lon }: LatLon, northMetres: number, eastMetres: number): LatLon {
  return {
    lat: lat + northMetres / METRES_PER_DEGREE,
    lon: lon + eastMetres / (METRES_PER_DEGREE * Math.cos((lat * Math.PI) / 180)),
  };
}

/** What each van reports after so many seconds on its round. */
export function reportsAt(seconds: number, vans: number): [subject: string, report: LatLon & { parcels: number }][] {
  return Array.from({ length: vans }, (_, number) => {
    const angle = number + seconds / (number % 2 === 0 ? 40 + number : -40 - number);
    const metres = 800 + 100 * number;
    const place = offset(TOWN, metres * Math.sin(angle), metres * Math.cos(angle));
    return [`vans/van-${number + 1}/gps`, { ...place, parcels: 1 + ((7 * number) % 20) }];
  });
}
