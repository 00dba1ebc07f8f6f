// How the positions of a polygon's ring are joined. An edge is straight in longitude and latitude, as RFC 7946 has it.
// That standard has authors cut a shape at longitude 180, and draw a polar cap out to the pole. Many do neither, so an
// edge from 179 to -179 goes the short way, and a ring that then circles the globe encloses the nearer pole.
import { wrapped } from './sphere.js';

export type Position = readonly [lon: number, lat: number];
/** Its last position is its first. */
export type Ring = readonly Position[];
/** The outline, and then any holes. */
export type Polygon = readonly Ring[];

/** An edge whose longitudes differ by more than 180, and by less than this, may well be meant either way round. */
const SURELY_ACROSS_DEGREES = 270;

/** How far east the edge from position `i` to the next goes. */
export function eastwardOf(ring: Ring, i: number): number {
  const span = ring[i + 1][0] - ring[i][0];
  if (Math.abs(span) < 360) return wrapped(span);
  // From -180 to 180 is the side of a band round the globe, unless the ring only passes through that meridian here.
  const before = ring[i][0] - ring[i === 0 ? ring.length - 2 : i - 1][0];
  const after = ring[i + 2 === ring.length ? 1 : i + 2][0] - ring[i + 1][0];
  const goesOn = (step: number): boolean => step !== 0 && Math.abs(step) < 180;
  const isPassing = ring[i][1] === ring[i + 1][1] && Math.abs(ring[i][1]) < 90 && goesOn(before) && goesOn(after);
  return isPassing ? 0 : span;
}

/** How often a ring circles the globe, and its mean latitude on the way, weighted by longitude. */
function circuitOf(ring: Ring): { turns: number; meanLat: number } {
  let [east, area] = [0, 0];
  for (let i = 0; i + 1 < ring.length; i++) {
    const step = eastwardOf(ring, i);
    east += step;
    area += (step * (ring[i][1] + ring[i + 1][1])) / 2;
  }
  return { turns: Math.abs(Math.round(east / 360)), meanLat: area / east };
}

/** The latitude of the pole that a ring circles, or 0 if it circles none. */
export function poleOf(ring: Ring): number {
  const { turns, meanLat } = circuitOf(ring);
  return turns === 0 ? 0 : 90 * Math.sign(meanLat);
}

/** Why a ring of valid positions cannot be read, if it cannot. */
export function problemOfRing(ring: Ring): string | undefined {
  if (ring.length < 4)
    return `a ring needs at least 4 positions, the last the same as the first; it has ${ring.length}`;
  const [first, last] = [ring[0], ring[ring.length - 1]];
  if (first[0] !== last[0] || first[1] !== last[1]) {
    return `the ring is not closed: it starts at [${first.join(', ')}] and ends at [${last.join(', ')}]`;
  }
  for (let i = 0; i + 1 < ring.length; i++) {
    const [from, to] = [ring[i][0], ring[i + 1][0]];
    const span = Math.abs(to - from);
    if (span > 180 && span < SURELY_ACROSS_DEGREES) {
      return `the edge from longitude ${from} to ${to} could go either way round the globe; add a position along it`;
    }
  }
  const { turns, meanLat } = circuitOf(ring);
  if (turns > 1) return `the ring circles the globe ${turns} times`;
  if (turns === 1 && Math.abs(meanLat) < 1e-9) {
    return 'the ring circles the globe at the equator, so either half could be meant; draw it out to a pole';
  }
  return undefined;
}
