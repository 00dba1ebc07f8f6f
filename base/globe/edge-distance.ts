// The point of a polygon's edge that is nearest to a place. An edge is straight in degrees, and so is no great circle.
import { cosOfLatitude, distanceMetres, METRES_PER_DEGREE, RADIANS_PER_DEGREE } from './sphere.js';

export interface Nearest {
  metres: number;
  lat: number;
  /** How many points have been measured. */
  measured: number;
}

/** A piece this short bends so little that Newton's method finds its nearest point from its middle. */
const PIECE_DEGREES = 1;
const NEWTON_STEPS = 4;

/** Changes `nearest` if the edge from `x0`, `y0` to `x1`, `y1` has a point that is nearer to `lon`, `lat`. */
export function approach(
  nearest: Nearest,
  lon: number,
  lat: number,
  x0: number,
  y0: number,
  x1: number,
  y1: number,
): void {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const metresAt = (share: number): number => {
    const metres = distanceMetres(lon, lat, x0 + share * dx, y0 + share * dy);
    nearest.measured++;
    if (metres < nearest.metres) [nearest.metres, nearest.lat] = [metres, y0 + share * dy];
    return metres;
  };
  const widest = y0 * y1 <= 0 ? 1 : Math.max(cosOfLatitude(y0), cosOfLatitude(y1));
  const halfMetres = (Math.hypot(dx * widest, dy) * METRES_PER_DEGREE) / 2;
  if (metresAt(0.5) - halfMetres >= nearest.metres) return;
  if (Math.max(Math.abs(dx), Math.abs(dy)) > PIECE_DEGREES) {
    approach(nearest, lon, lat, x0, y0, x0 + dx / 2, y0 + dy / 2);
    approach(nearest, lon, lat, x0 + dx / 2, y0 + dy / 2, x1, y1);
    return;
  }
  const [sinLat, cosLat] = [Math.sin(lat * RADIANS_PER_DEGREE), cosOfLatitude(lat)];
  let share = 0.5;
  for (let step = 0; step < NEWTON_STEPS; step++) {
    const [turn, y] = [(lon - x0 - share * dx) * RADIANS_PER_DEGREE, y0 + share * dy];
    const [sinY, cosY] = [Math.sin(y * RADIANS_PER_DEGREE), cosOfLatitude(y)];
    // Where the place lies, in radii to the east and north, on the plane that touches the sphere at this point.
    const [east, north] = [cosLat * Math.sin(turn), cosY * sinLat - sinY * cosLat * Math.cos(turn)];
    const along = (east * dx * cosY + north * dy) / (((dx * cosY) ** 2 + dy ** 2) * RADIANS_PER_DEGREE);
    share = Math.min(1, Math.max(0, share + (along || 0)));
  }
  for (const candidate of [share, 0, 1]) metresAt(candidate);
}
