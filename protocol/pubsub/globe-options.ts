// The options that put a watch on the globe. This module is the `GlobeParser` that `watch-options.ts` is handed.
import { checkNumber, checkObject, invalid } from '../../base/arguments.js';
import { EarshotError, show } from '../../base/errors.js';
import { problemOfPosition, readFeatures, readPolygons } from '../../base/globe/geojson.js';
import { merged } from '../../base/objects.js';
import { checkLimit, type Limits, NO_LIMITS } from '../limits.js';
import type { Options } from './focus-options.js';
import { type Bbox, CIRCLE, positionsIn, writeBbox, writePolygons } from './globe-shape.js';
import type { WatchSpec } from './watch-spec.js';

const PLACES = ['near', 'follow', 'bbox', 'within'];
const FLAT = ['x', 'y', 'range', 'shape'];
const NEED_A_CENTRE = ['radiusMetres', 'maxItems', 'criticalRange', 'fovDegrees', 'heading', 'attenuate'];

/** For each option that gives a watch a new place or size, the earlier options that it ends. */
const ENDS: Readonly<Record<string, readonly string[]>> = {
  near: [...PLACES, ...FLAT],
  follow: PLACES,
  radiusMetres: ['range', 'shape'],
  bbox: [...PLACES, ...FLAT, ...NEED_A_CENTRE],
  within: [...PLACES, ...FLAT, ...NEED_A_CENTRE],
  x: [...PLACES, 'radiusMetres'],
};

/** A watch's options so far, without those that `changes` end. */
export function withoutEnded(old: Options, changes: unknown): Options {
  const given = checkObject(changes, 'watch');
  const ended = Object.keys(ENDS).flatMap((name) => (given[name] === undefined ? [] : ENDS[name]));
  return merged(old, Object.fromEntries(ended.map((name) => [name, undefined])));
}

/** Returns the options as a flat watch would have them, and what the globe adds to the spec that those give. */
export function parseGlobe(options: Options, limits: Limits): [flat: Options, onGlobe?: Partial<WatchSpec>] {
  const { near, bbox, within, radiusMetres, margin, shape = 'circle', axes = ['lon', 'lat'] } = options;
  if ([near, bbox, within, radiusMetres].every((value) => value === undefined)) return [options];
  if (limits !== NO_LIMITS && !limits.maxPolygonPositions)
    throw new EarshotError('not-supported', 'the broker is too old for the globe');
  const [place, second] = PLACES.filter((name) => options[name] !== undefined);
  if (second) throw invalid('watch', `give either ${place} or ${second}, not both`);
  const flat = FLAT.find((name) => (name === 'shape' ? shape !== 'circle' : options[name] !== undefined));
  if (flat) {
    const instead = flat === 'x' || flat === 'y' ? 'near: { lat, lon }' : 'radiusMetres';
    throw invalid(`watch.${flat}`, `is for flat watches, and this one is on the globe; give ${instead} in its place`);
  }
  if (place === undefined) throw invalid('watch.radiusMetres', 'needs a centre; give near: { lat, lon }, or follow');
  if (bbox === undefined && within === undefined) {
    const centre = near === undefined ? {} : parseNear(near);
    const range = checkNumber(radiusMetres, 'watch.radiusMetres', 0);
    return [{ ...options, ...centre, range, shape, axes }, { globe: CIRCLE }];
  }
  const centred = NEED_A_CENTRE.find((name) => options[name] !== undefined && options[name] !== false);
  if (centred) throw invalid(`watch.${centred}`, `needs a centre, and ${place} has none; give near or follow instead`);
  const globe = bbox === undefined ? parseWithin(within, limits) : writeBbox(parseBbox(bbox));
  const metres = margin === undefined ? undefined : checkNumber(margin, 'watch.margin', 0);
  return [
    { ...options, margin: undefined, shape: undefined, axes },
    { globe, margin: metres },
  ];
}

function parseNear(near: unknown): { x: number; y: number } {
  if (typeof near !== 'object' || near === null || Array.isArray(near)) {
    throw invalid('watch.near', `expected { lat, lon }, got ${show(near)}`);
  }
  const { lat, lon } = near as Options;
  const [y, x] = [checkNumber(lat, 'watch.near.lat'), checkNumber(lon, 'watch.near.lon')];
  const problem = problemOfPosition(x, y);
  if (problem) throw invalid('watch.near', problem);
  return { x, y };
}

/** GeoJSON's form with heights has six numbers. */
function parseBbox(bbox: unknown): Bbox {
  const order = 'west, south, east, north';
  if (!Array.isArray(bbox) || (bbox.length !== 4 && bbox.length !== 6) || !Array.from(bbox).every(Number.isFinite)) {
    throw invalid('watch.bbox', `expected four numbers [${order}], got ${show(bbox)}`);
  }
  const [[west, south], [east, north]] = [bbox, bbox.slice(bbox.length / 2)];
  const hint = `A bbox is ${order}`;
  const problem = problemOfPosition(west, south, hint) ?? problemOfPosition(east, north, hint);
  if (problem) throw invalid('watch.bbox', problem);
  if (south > north) throw invalid('watch.bbox', `south, ${south}, is above north, ${north}; a bbox is ${order}`);
  return [west, south, east, north];
}

function parseWithin(within: unknown, limits: Limits): Uint8Array {
  const polygons = readFeatures(within, 'watch.within').flatMap(readPolygons);
  if (polygons.length === 0) throw invalid('watch.within', 'the FeatureCollection has no features');
  checkLimit(limits, 'maxPolygonPositions', positionsIn(polygons), 'watch.within: positions');
  return writePolygons(polygons);
}
