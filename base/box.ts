// Axis-aligned rectangles.
/** A rectangle with its edges included. */
export interface Box {
  x0: number;
  y0: number;
  x1: number;
  y1: number;
}

export function squareAt(x: number, y: number, halfWidth: number): Box {
  return { x0: x - halfWidth, y0: y - halfWidth, x1: x + halfWidth, y1: y + halfWidth };
}

export function grown(box: Box, byX: number, byY: number = byX): Box {
  return { x0: box.x0 - byX, y0: box.y0 - byY, x1: box.x1 + byX, y1: box.y1 + byY };
}

export function union(a: Box, b: Box): Box {
  return { x0: Math.min(a.x0, b.x0), y0: Math.min(a.y0, b.y0), x1: Math.max(a.x1, b.x1), y1: Math.max(a.y1, b.y1) };
}

export function areaOf(box: Box): number {
  return (box.x1 - box.x0) * (box.y1 - box.y0);
}

export function holdsPoint(box: Box, x: number, y: number): boolean {
  return x >= box.x0 && x <= box.x1 && y >= box.y0 && y <= box.y1;
}

/** Whether `inner` lies in `outer` with room to spare on every side. */
export function holdsBox(outer: Box, inner: Box, roomX = 0, roomY = 0): boolean {
  const fitsX = inner.x0 - roomX >= outer.x0 && inner.x1 + roomX <= outer.x1;
  return fitsX && inner.y0 - roomY >= outer.y0 && inner.y1 + roomY <= outer.y1;
}

/** The half-width of the smallest square about one point that holds the other. */
export function boxDistance(a: { x: number; y: number }, b: { x: number; y: number }): number {
  return Math.max(Math.abs(a.x - b.x), Math.abs(a.y - b.y));
}

/** Whether an offset from a centre lies in a square of half-width `range`, or a circle of that radius. */
export function isWithin(dx: number, dy: number, range: number, isCircle: boolean | undefined): boolean {
  return isCircle ? dx * dx + dy * dy <= range * range : Math.abs(dx) <= range && Math.abs(dy) <= range;
}
