// The bbox or the polygons of a watch, read once and indexed.
import { type Box, union } from '../../../base/box.js';
import { Region } from '../../../base/globe/region.js';
import type { Polygon } from '../../../base/globe/rings.js';
import { boxesAround, cutAt180 } from '../../../base/globe/sphere.js';
import { type Limits, NO_LIMITS } from '../../../protocol/limits.js';
import { type Bbox, readGlobeShape } from '../../../protocol/pubsub/globe-shape.js';

export interface Shape {
  readonly region: Region;
  /** Boxes that cover it, of which no two meet. */
  readonly boxes: readonly Box[];
  /** True if all of those boxes belong to it. */
  readonly isBbox: boolean;
}

/** Each box is a query of the index, and an entry of the summary. */
const MOST_BOXES = 4;
/** The greatest float below 90. */
const BELOW_POLE = 90 - 2 ** -46;

/** A watch's spec is applied again with each new token. */
const shapes = new WeakMap<Uint8Array, Shape>();

/** Throws if `bytes` are not a valid shape within the limits. */
export function shapeOf(bytes: Uint8Array, limits: Limits = NO_LIMITS): Shape {
  let shape = shapes.get(bytes);
  if (shape) return shape;
  const read = readGlobeShape(bytes, limits);
  const region = new Region(polygonsOf(read));
  shape = { region, boxes: 'bbox' in read ? boxesOfBbox(read.bbox) : apart(region.boxes), isBbox: 'bbox' in read };
  shapes.set(bytes, shape);
  return shape;
}

export function polygonsOf(shape: ReturnType<typeof readGlobeShape>): Polygon[] {
  if ('polygons' in shape) return shape.polygons;
  return sidesOf(shape.bbox).map(({ x0, y0, x1, y1 }) => {
    // In thirds, since a longer edge would be taken to go the other way round.
    const lons = [x0, x0 + (x1 - x0) / 3, x1 - (x1 - x0) / 3, x1];
    const along = (lat: number): [number, number][] => lons.map((lon) => [lon, lat]);
    return [[...along(y0), ...along(y1).reverse(), [x0, y0]]];
  });
}

/** Boxes that cover all that is within `metres` of these, of which no two meet. */
export function withMargin(boxes: readonly Box[], metres: number): Box[] {
  return apart(boxes.flatMap((box) => boxesAround(box, metres)));
}

/** The parts of a bbox on each side of longitude 180. One that only reaches it has a line on the far side. */
function sidesOf([x0, y0, x1, y1]: Bbox): Box[] {
  if (x0 <= x1) return cutAt180({ x0, y0, x1, y1 });
  return [
    { x0, y0, x1: 180, y1 },
    { x0: -180, y0, x1, y1 },
  ];
}

/** A bbox that reaches a pole has the pole, whatever longitude a state gives there. */
function boxesOfBbox(bbox: Bbox): Box[] {
  const [, south, , north] = bbox;
  const [y0, y1] = [Math.max(south, -BELOW_POLE), Math.min(north, BELOW_POLE)];
  const poles = [-90, 90].filter((lat) => lat === south || lat === north);
  return [
    ...(y0 <= y1 ? sidesOf(bbox).map((side) => ({ ...side, y0, y1 })) : []),
    ...poles.map((lat) => ({ x0: -180, y0: lat, x1: 180, y1: lat })),
  ];
}

/** Joins boxes from west to east, and leaves only the widest gaps between their longitudes. */
function apart(boxes: readonly Box[]): Box[] {
  const sorted = boxes.toSorted((a, b) => a.x0 - b.x0);
  let east = Number.NEGATIVE_INFINITY;
  const gaps = sorted.map(({ x0, x1 }, at) => {
    const degrees = x0 - east;
    east = Math.max(east, x1);
    return { at, degrees };
  });
  const widest = gaps.filter(({ degrees }) => degrees > 0).sort((a, b) => b.degrees - a.degrees);
  const starts = widest.slice(0, MOST_BOXES).map(({ at }) => at);
  return starts.sort((a, b) => a - b).map((start, i) => sorted.slice(start, starts[i + 1]).reduce(union));
}
