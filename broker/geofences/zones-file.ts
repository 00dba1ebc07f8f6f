// Reads the GeoJSON of a fence's zones. Each error names the file, and the feature.
import { readFileSync, statSync } from 'node:fs';
import { invalid, unknownName } from '../../base/arguments.js';
import type { Box } from '../../base/box.js';
import { decodeText } from '../../base/decode-text.js';
import { messageOf, show } from '../../base/errors.js';
import { type Feature, readFeatures, readPolygons, readPosition } from '../../base/globe/geojson.js';
import { Region } from '../../base/globe/region.js';
import { boxAround, cutAt180, distanceMetres } from '../../base/globe/sphere.js';
import type { Limits } from '../../protocol/limits.js';

/** One feature. Features with the same name are one zone. */
export interface ZonePart {
  readonly name: string;
  readonly shape: Pick<Region, 'contains' | 'metresToEdge'> & { readonly boxes: readonly Box[] };
}

export interface ZonesRead {
  readonly parts: readonly ZonePart[];
  readonly warnings: readonly string[];
}

const MAX_BYTES = 256 << 20;
const CODE = 'invalid-config';

function parsedFile(file: string, path: string): unknown {
  let text: string;
  try {
    const stats = statSync(file);
    // Reading a pipe or a device might never end.
    if (!stats.isFile()) throw new Error('it is not a plain file');
    if (stats.size > MAX_BYTES) throw new Error('it is larger than 256 MB');
    text = decodeText(readFileSync(file)).trim();
  } catch (error) {
    const isAbsent = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw invalid(path, isAbsent ? 'there is no such file' : messageOf(error), CODE);
  }
  if (text === '') throw invalid(path, 'the file is empty', CODE);
  if (/^(<|PK)/.test(text))
    throw invalid(path, 'this is not GeoJSON; convert KML or a shapefile with ogr2ogr -f GeoJSON', CODE);
  try {
    return JSON.parse(text);
  } catch (error) {
    const problem = messageOf(error).replace(/\s+/g, ' ');
    const position = /at position (\d+)/.exec(problem)?.[1];
    const line = position && `, line ${text.slice(0, Number(position)).split('\n').length}`;
    throw invalid(`${path}${line ?? ''}`, `it is not JSON (${problem})`, CODE);
  }
}

/** GeoJSON has no circles, so a circle is a Point with a radius among its properties. */
function circleOf(feature: Feature): ZonePart['shape'] {
  const [lon, lat] = readPosition(feature.geometries[0].coordinates, 'coordinates', feature);
  const { radiusMetres: radius } = feature.properties;
  if (typeof radius !== 'number' || !(radius > 0 && Number.isFinite(radius)))
    throw feature.error(`a Point is a zone only with a number above 0 as properties.radiusMetres, got ${show(radius)}`);
  return {
    boxes: cutAt180(boxAround(lon, lat, radius)),
    contains: (x, y) => distanceMetres(lon, lat, x, y) <= radius,
    metresToEdge: (x, y) => Math.abs(distanceMetres(lon, lat, x, y) - radius),
  };
}

function shapeOf(feature: Feature): ZonePart['shape'] {
  const isPoint = feature.geometries.length === 1 && feature.geometries[0].type === 'Point';
  return isPoint ? circleOf(feature) : new Region(readPolygons(feature));
}

function nameOf(feature: Feature, property: string | undefined): string | undefined {
  if (property === undefined) return feature.name ?? feature.id;
  const { properties } = feature;
  if (!Object.hasOwn(properties, property))
    throw feature.error(`the property ${unknownName(property, Object.keys(properties).slice(0, 20))}`);
  const value = properties[property];
  if (typeof value === 'number' || (typeof value === 'string' && value !== '')) return String(value);
  throw feature.error(`its property ${show(property)} is ${show(value)}, which names nothing`);
}

/** `given` is a file's path or parsed GeoJSON, and `option` its key in the config. */
export function readZones(
  given: string | object,
  option: string,
  nameProperty: string | undefined,
  limits: Limits,
): ZonesRead {
  const path = typeof given === 'string' ? `${option}: ${given}` : option;
  const features = readFeatures(typeof given === 'string' ? parsedFile(given, path) : given, path, CODE);
  if (features.length === 0) throw invalid(path, 'it has no feature', CODE);
  const [names, warnings] = [new Set<string>(), new Map<string, string>()];
  const warn = (kind: string, feature: Feature, problem: string): void => {
    if (!warnings.has(kind)) warnings.set(kind, feature.error(problem).message);
  };
  const parts = features.map((feature) => {
    const ownName = nameOf(feature, nameProperty);
    const name = ownName ?? `zone-${feature.index}`;
    if (name.length > limits.maxTextLength) throw feature.error('its name is past limits.maxTextLength');
    if (/\p{Surrogate}/u.test(name)) throw feature.error('its name is not well-formed Unicode');
    if (ownName === undefined)
      warn('unnamed', feature, `it has no name or id, so it is called ${show(name)}; name each, or set nameProperty`);
    if (names.has(name)) warn('twin', feature, `an earlier feature is called ${show(name)} too, so they are one zone`);
    names.add(name);
    return { name, shape: shapeOf(feature) };
  });
  return { parts, warnings: [...warnings.values()] };
}
