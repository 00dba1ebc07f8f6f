// Longitudes jump from 180 to -180, which on a plane tears a track in two.

function spanOf(values: readonly number[]): number {
  return values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b));
}

/** The same list, or if it lies round longitude 180, a new one from 0 to 360. */
export function inOnePiece(longitudes: number[]): number[] {
  const span = spanOf(longitudes);
  const eastward = longitudes.map((lon) => (lon < 0 ? lon + 360 : lon));
  return span > 180 && 2 * spanOf(eastward) < span ? eastward : longitudes;
}
