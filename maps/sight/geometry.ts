// Plane geometry for line of sight, exact where a sign matters.

export interface Point {
  readonly x: number;
  readonly y: number;
}

/**
 * A number with the exact sign of the cross product of (ax, ay) and (bx, by), for whole numbers below 2^52.
 * Positive is called "b is left of a" throughout, as if y grew upward.
 */
export function cross(ax: number, ay: number, bx: number, by: number): number {
  // Rounding keeps order, so products that differ once rounded differ the same way before.
  const difference = ax * by - ay * bx;
  if (difference !== 0 || ax * by === 0) return difference;
  return productError(ax, by) - productError(ay, bx);
}

const SPLITTER = 2 ** 27 + 1;

/** What rounding took from `a * b` (Dekker's product). */
function productError(a: number, b: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aLow * bLow - (a * b - aHigh * bHigh - aLow * bHigh - aHigh * bLow);
}

/** How far along the segment from the origin to (dx, dy) its nearest point to (x, y) lies, from 0 to 1. */
export function nearestShare(dx: number, dy: number, x: number, y: number): number {
  const share = (x * dx + y * dy) / (dx * dx + dy * dy);
  return share > 0 ? Math.min(share, 1) : 0;
}

/** The squared distance from (x, y) to the segment from the origin to (dx, dy). */
export function squaredGap(dx: number, dy: number, x: number, y: number): number {
  const share = nearestShare(dx, dy, x, y);
  return (x - share * dx) ** 2 + (y - share * dy) ** 2;
}

export function greatestDivisor(a: number, b: number): number {
  let larger = Math.abs(a);
  for (let smaller = Math.abs(b); smaller > 0; ) {
    const rest = larger % smaller;
    larger = smaller;
    smaller = rest;
  }
  return larger;
}
