// The trackers. They know nothing of Earshot: each report is a subject and some JSON.
import { BLOCK_METRES, BLOCKS, type LatLon, type Metres, toLatLon } from './town.js';

export interface Report extends LatLon {
  free: boolean;
  parcels: number;
}

/** Faster than life, so that there is something to see. */
const METRES_PER_SECOND = 45;

/** Each van drives round some blocks of its own. */
function placeOf(van: number, seconds: number): Metres {
  const [width, height] = [3 + ((5 * van) % 7), 2 + ((3 * van) % 5)];
  const west = ((13 * van) % (2 * BLOCKS.east - width + 1)) - BLOCKS.east;
  const south = ((7 * van + 3) % (2 * BLOCKS.north - height + 1)) - BLOCKS.north;
  const round = 2 * (width + height);
  const driven = (2.3 * van + (seconds * METRES_PER_SECOND * (1 + (van % 5) / 10)) / BLOCK_METRES) % round;
  const blocks = van % 2 === 0 ? driven : round - driven;
  const along = (start: number, length: number): number => Math.min(length, Math.max(0, blocks - start));
  const east = west + along(0, width) - along(width + height, width);
  const north = south + along(width, height) - along(2 * width + height, height);
  return [east * BLOCK_METRES, north * BLOCK_METRES];
}

/** What each van reports after so many seconds on its round. */
export function reportsAt(seconds: number, vans: number): [subject: string, report: Report][] {
  return Array.from({ length: vans }, (_, van) => {
    const parcels = Math.max(0, 6 - Math.floor(((seconds + 37 * van) % 240) / 20));
    return [`vans/van-${van + 1}/gps`, { ...toLatLon(placeOf(van, seconds)), free: parcels === 0, parcels }];
  });
}
