// Checks parsed GeoJSON (RFC 7946). Each error names the feature, and the place in it.
import { invalid, isPlainObject, unknownName } from '../arguments.js';
import { type EarshotError, type ErrorCode, show } from '../errors.js';
import { type Polygon, type Position, problemOfRing, type Ring } from './rings.js';

export interface Geometry {
  readonly type: string;
  /** Not yet checked. */
  readonly coordinates: unknown;
}

export interface Feature {
  /** Its `properties.name`, as text. */
  readonly name: string | undefined;
  /** Its `id`, or else its `properties.id`, as text. */
  readonly id: string | undefined;
  /** Its place in the collection, from 0. */
  readonly index: number;
  readonly properties: Readonly<Record<string, unknown>>;
  /** The members of a GeometryCollection, or the one geometry, or none if that is `null`. */
  readonly geometries: readonly Geometry[];
  /** An error that names the source and this feature. */
  error(problem: string): EarshotError;
}

const SIMPLE_TYPES = ['Polygon', 'MultiPolygon', 'Point', 'MultiPoint', 'LineString', 'MultiLineString'];
const MAX_NESTING = 8;
/** Exports of projected maps often pass 180 or 90 by a rounding error. */
const ROUNDING_DEGREES = 1e-6;

/** The features of a FeatureCollection. A lone Feature, or a bare geometry, is one feature. `path` names the source. */
export function readFeatures(value: unknown, path: string, code?: ErrorCode): Feature[] {
  if (!isPlainObject(value)) {
    const hint = typeof value === 'string' ? '; parse it with JSON.parse first' : '';
    throw invalid(path, `expected a GeoJSON object, got ${show(value)}${hint}`, code);
  }
  if (value.type !== 'FeatureCollection') return [readFeature(value, undefined, path, code)];
  if (!Array.isArray(value.features)) {
    throw invalid(path, `features: expected a list, got ${show(value.features)}`, code);
  }
  return Array.from(value.features, (feature, index) => readFeature(feature, index, path, code));
}

/** All the polygons of a feature. It is an error if it has none, or has a geometry that encloses nothing. */
export function readPolygons(feature: Feature): Polygon[] {
  const polygons = feature.geometries.flatMap(({ type, coordinates }) => {
    if (type === 'Polygon') return [readPolygon(coordinates, 'coordinates', feature)];
    if (type !== 'MultiPolygon') throw feature.error(`a ${type} encloses nothing; expected a Polygon or MultiPolygon`);
    return readEach(coordinates, 'coordinates', 'polygons', feature, readPolygon);
  });
  if (polygons.length === 0) throw feature.error('it has no polygon');
  return polygons;
}

/** `place` names the position within the feature, as in `coordinates[3]`. A height is dropped. */
export function readPosition(value: unknown, place: string, feature: Pick<Feature, 'error'>): Position {
  if (!Array.isArray(value) || !Number.isFinite(value[0]) || !Number.isFinite(value[1])) {
    throw feature.error(`${place}: expected [longitude, latitude] as numbers, got ${show(value)}`);
  }
  const [lon, lat] = [snapped(value[0], 180), snapped(value[1], 90)];
  const problem = problemOfPosition(lon, lat, 'GeoJSON has longitude first');
  if (problem) throw feature.error(`${place}: ${problem}`);
  return [lon, lat];
}

/** Why two finite numbers are no place on the globe, if they are not. `order` says how to write them if they look swapped. */
export function problemOfPosition(lon: number, lat: number, order?: string): string | undefined {
  if (Math.abs(lon) > 360 || Math.abs(lat) > 360) {
    return `longitude ${lon} and latitude ${lat} are not degrees; convert them to WGS 84 (EPSG:4326)`;
  }
  if (Math.abs(lat) > 90) {
    const looksSwapped = Math.abs(lon) <= 90 && Math.abs(lat) <= 180;
    const hint = looksSwapped ? `; are longitude and latitude swapped?${order ? ` ${order}` : ''}` : '';
    return `latitude ${lat} is not from -90 to 90${hint}`;
  }
  if (Math.abs(lon) <= 180) return undefined;
  return `longitude ${lon} is not from -180 to 180; write it as ${Number((lon - 360 * Math.sign(lon)).toFixed(9))}`;
}

function snapped(degrees: number, most: number): number {
  const excess = Math.abs(degrees) - most;
  return excess > 0 && excess < ROUNDING_DEGREES ? most * Math.sign(degrees) : degrees;
}

function textOf(value: unknown): string | undefined {
  return (typeof value === 'string' && value !== '') || typeof value === 'number' ? String(value) : undefined;
}

/** `index` is `undefined` outside a collection, where a bare geometry may stand for a feature. */
function readFeature(value: unknown, index: number | undefined, path: string, code: ErrorCode | undefined): Feature {
  const fields = isPlainObject(value) ? value : {};
  const properties = isPlainObject(fields.properties) ? fields.properties : {};
  const name = textOf(properties.name) ?? textOf(properties.Name) ?? textOf(properties.NAME);
  const id = textOf(fields.id) ?? textOf(properties.id);
  const called = name ?? id;
  const place = index === undefined ? undefined : `features[${index}]`;
  const label = called === undefined ? place : `feature ${show(called)}${place ? ` (${place})` : ''}`;
  const error = (problem: string): EarshotError => invalid(label ? `${path}: ${label}` : path, problem, code);
  const isFeature = fields.type === 'Feature';
  if (!isFeature && index !== undefined) {
    throw error(`expected a Feature, got ${fields === value ? `the type ${show(fields.type)}` : show(value)}`);
  }
  const geometries =
    isFeature && fields.geometry === null ? [] : readGeometries(isFeature ? fields.geometry : value, error);
  return { name, id, index: index ?? 0, properties, geometries, error };
}

function readGeometries(value: unknown, error: Feature['error'], depth = 0): Geometry[] {
  if (!isPlainObject(value)) throw error(`expected a geometry, got ${show(value)}`);
  const { type, coordinates, geometries } = value;
  if (typeof type !== 'string') throw error(`type: expected a GeoJSON type such as "Polygon", got ${show(type)}`);
  if (SIMPLE_TYPES.includes(type)) return [{ type, coordinates }];
  if (type === 'Feature' || type === 'FeatureCollection') throw error(`expected a geometry, got a ${type}`);
  if (type !== 'GeometryCollection') {
    throw error(`type: ${unknownName(type, [...SIMPLE_TYPES, 'GeometryCollection', 'Feature', 'FeatureCollection'])}`);
  }
  if (!Array.isArray(geometries)) throw error(`geometries: expected a list, got ${show(geometries)}`);
  if (depth === MAX_NESTING) throw error(`GeometryCollections are nested more than ${MAX_NESTING} deep`);
  return Array.from(geometries).flatMap((member) => readGeometries(member, error, depth + 1));
}

function readEach<T>(
  list: unknown,
  place: string,
  what: string,
  feature: Feature,
  read: (value: unknown, place: string, feature: Feature) => T,
): T[] {
  if (!Array.isArray(list)) throw feature.error(`${place}: expected a list of ${what}, got ${show(list)}`);
  return Array.from(list, (value, i) => read(value, `${place}[${i}]`, feature));
}

function readPolygon(value: unknown, place: string, feature: Feature): Polygon {
  const rings = readEach(value, place, 'rings', feature, readRing);
  if (rings.length === 0) throw feature.error(`${place}: a polygon needs a ring`);
  return rings;
}

function readRing(value: unknown, place: string, feature: Feature): Ring {
  if (Array.isArray(value) && typeof value[0] === 'number') {
    throw feature.error(`${place}: expected a ring, got the position ${show(value)}; a pair of brackets is missing`);
  }
  const ring = readEach(value, place, 'positions', feature, readPosition);
  const problem = problemOfRing(ring);
  if (problem) throw feature.error(`${place}: ${problem}`);
  return ring;
}
