// The shape of a watch on the globe, as it travels in `WatchSpec.globe`. Each degree is a float.
//
//     a circle    nothing; its centre and radius are the spec's own
//     a bbox      1, west, south, east, north
//     polygons    2, their count, and for each its count of rings, and for each its count of positions and those
import { type Polygon, type Position, problemOfRing, type Ring } from '../../base/globe/rings.js';
import { isOnGlobe } from '../../base/globe/sphere.js';
import { Reader, Writer } from '../codec/bytes.js';
import { malformed } from '../codec/malformed.js';
import { checkLimit, type Limits } from '../limits.js';

export type Bbox = readonly [west: number, south: number, east: number, north: number];

const enum Kind {
  Bbox = 1,
  Polygons = 2,
}

export const CIRCLE: Uint8Array = new Uint8Array(0);

export function positionsIn(polygons: readonly Polygon[]): number {
  return polygons.flat().reduce((sum, { length }) => sum + length, 0);
}

export function writeBbox(bbox: Bbox): Uint8Array {
  const writer = new Writer().byte(Kind.Bbox);
  for (const degrees of bbox) writer.float(degrees);
  return writer.copy();
}

export function writePolygons(polygons: readonly Polygon[]): Uint8Array {
  const writer = new Writer().byte(Kind.Polygons).uint(polygons.length);
  for (const polygon of polygons) {
    writer.uint(polygon.length);
    for (const ring of polygon) {
      writer.uint(ring.length);
      for (const [lon, lat] of ring) writer.float(lon).float(lat);
    }
  }
  return writer.copy();
}

/** Reads any shape but a circle, with the checks that the SDK has made. */
export function readGlobeShape(bytes: Uint8Array, limits: Limits): { bbox: Bbox } | { polygons: Polygon[] } {
  const reader = new Reader(bytes);
  let positions = 0;
  const position = (): Position => {
    const [lon, lat] = [reader.float(), reader.float()];
    if (!isOnGlobe(lon, lat)) throw malformed('a position is not on the globe');
    return [lon, lat];
  };
  const some = <T>(readItem: () => T, count = reader.uint()): T[] => {
    if (count === 0) throw malformed('a shape is empty');
    const items: T[] = [];
    while (items.length < count) items.push(readItem());
    return items;
  };
  const ring = (): Ring => {
    const count = reader.uint();
    positions += count;
    checkLimit(limits, 'maxPolygonPositions', positions, 'watch.within: positions');
    const read = some(position, count);
    const problem = problemOfRing(read);
    if (problem) throw malformed(problem);
    return read;
  };
  const kind = reader.byte();
  if (kind === Kind.Polygons) return { polygons: some(() => some(ring)) };
  if (kind !== Kind.Bbox) throw malformed('a watch has an unknown shape');
  const bbox = [...position(), ...position()] as const;
  if (bbox[1] > bbox[3]) throw malformed('a bbox has its south above its north');
  return { bbox };
}
