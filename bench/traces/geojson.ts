// Reads GeoJSON as tracks: lines with a time for each position, or points with one each.
import { isPlainObject } from '../../base/arguments.js';
import { messageOf, show } from '../../base/errors.js';
import { type Feature, readFeatures, readPosition } from '../../base/globe/geojson.js';
import { counted } from '../../tooling/table.js';
import { plainName } from './assemble.js';
import { TraceFault } from './fault.js';
import { distinctNames, type Fix, findIdOfFixes, type Recording } from './fixes.js';
import { namesFrames, namesNoRole, rankOf, roleOf } from './names.js';
import { share } from './stats.js';
import { isTimestamp } from './timestamps.js';
import { ONLY_ID } from './types.js';

/** The properties that `--columns` names. */
interface Chosen {
  id?: string;
  time?: string;
}

/** How many lists deep a geometry's positions are. */
const DEPTHS: Readonly<Record<string, number>> = { Point: 0, MultiPoint: 1, LineString: 1, MultiLineString: 2 };
/** The format has no times of its own. These are where converters and map libraries put those of a line. */
const LISTS_OF_TIMES = ['coordTimes', 'times', 'timestamps', 'time', 'timestamp'];
/** A fourth coordinate that is smaller is some other measure than a Unix time. */
const LEAST_UNIX_TIME = 9e8;
/** These bound the work for a file in which each point has properties of its own. */
const SAMPLE_POINTS = 1000;
const MOST_PROPERTIES = 32;

const textOf = (value: unknown): string =>
  typeof value === 'object' && value ? show(value) : String(value ?? '').trim();
const isTimed = (fixes: readonly Fix[]): boolean => fixes.some(({ time }) => time !== '');
const partsOf = ({ geometries }: Feature): Feature['geometries'] => geometries.filter(({ type }) => DEPTHS[type] >= 0);
const isPoint = (feature: Feature): boolean => partsOf(feature).length === 1 && partsOf(feature)[0].type === 'Point';

export function readGeoJson(text: string, name: string, columns: string | undefined): Recording {
  const features = readFeatures(parse(text), name, 'invalid-trace');
  const chosen = readChosen(columns, features);
  const points = features.filter(isPoint);
  const distinct = distinctNames();
  const lines = features
    .filter((feature) => !isPoint(feature))
    .map((feature) => {
      const id =
        chosen.id === undefined
          ? distinct(feature.name ?? feature.id ?? `line ${feature.index + 1}`)
          : idOf(feature, chosen.id);
      return fixesOf(feature, id, timesOf(feature, chosen));
    })
    .filter((fixes) => fixes.length > 0);
  const withRest = (count: number, noun: string): string[] => [
    `GeoJSON with ${counted(count, noun)}`,
    ...(count < features.length ? [`${counted(features.length - count, 'other feature')} passed over`] : []),
  ];
  // What has no times, beside what has, is a plan or a landmark, and not a recording.
  const time = chosen.time ?? findTime(points);
  const recorded = lines.some(isTimed) ? lines.filter(isTimed) : time === undefined || points.length < 2 ? lines : [];
  if (recorded.length > 0) return { fixes: recorded.flat(), notes: withRest(recorded.length, 'line') };
  if (points.length === 0) throw new TraceFault('the GeoJSON has no Point or LineString, so nothing in it moves');
  const unnamed = points.map(
    (point) => fixesOf(point, ONLY_ID, time === undefined ? undefined : [point.properties[time]])[0],
  );
  const id = chosen.id ?? findId(points, unnamed, time);
  const fixes = id === undefined ? unnamed : unnamed.map((fix, at) => ({ ...fix, id: idOf(points[at], id) }));
  const roles = [
    ...(time === undefined ? [] : [`time = ${show(time)}`]),
    id === undefined ? 'no id, so one object' : `id = ${show(id)}`,
  ];
  return {
    fixes,
    notes: [...withRest(points.length, 'point'), roles.join(', ')],
    countsFrames: namesFrames(time ?? ''),
  };
}

function parse(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    // GDAL and others write one feature to a line, perhaps after the separator of RFC 8142.
    const lines = text
      .replaceAll('\x1e', '')
      .split(/[\r\n]/)
      .flatMap((line) => line.trim() || []);
    if (!lines.every((line) => /^\{.*\}$/s.test(line)) || lines[0] === text)
      throw new TraceFault(`the file is not valid JSON: ${messageOf(error).replace(/\s+/g, ' ')}`);
    return { type: 'FeatureCollection', features: lines.map(parse) };
  }
  if (isPlainObject(value) && 'type' in value) return value;
  if (Array.isArray(value) && value[0]?.type === 'Feature') return { type: 'FeatureCollection', features: value };
  throw new TraceFault('the file looks like JSON, but is not GeoJSON; convert it to that, or save it as CSV');
}

function readChosen(columns: string | undefined, features: readonly Feature[]): Chosen {
  const chosen: Chosen = {};
  for (const pair of columns?.split(',') ?? []) {
    const [, role, name] = /^\s*(id|time|frame)\s*=\s*(.*?)\s*$/.exec(pair) ?? [];
    const fault = (problem: string): TraceFault => new TraceFault(`--columns ${show(columns)}: ${problem}`);
    if (!role) throw fault('for GeoJSON, name properties, as in id=vehicle,time=seen');
    if (!features.some((feature) => propertyOf(feature, name) !== ''))
      throw fault(`no feature has the property ${show(name)}`);
    chosen[role === 'id' ? 'id' : 'time'] = name;
  }
  return chosen;
}

/** A feature's own `id` counts as its property of that name. */
function propertyOf({ properties, id }: Feature, name: string): string {
  return textOf(Object.hasOwn(properties, name) ? properties[name] : name === 'id' ? id : undefined);
}

function idOf(feature: Feature, name: string): string {
  const [value, id] = [feature.properties[name], propertyOf(feature, name)];
  if (id === '') throw feature.error(`it has no ${show(name)}, but every position needs an id`);
  if (Number.isInteger(value) && !Number.isSafeInteger(value))
    throw feature.error(`its ${show(name)} has too many digits for a JSON number; write it in quotes`);
  return plainName(id);
}

/** The values of the properties that any of the first points has. GDAL writes every field of a format, with `null` for most. */
function valuesOf(points: readonly Feature[], isWanted: (name: string) => boolean): Map<string, string[]> {
  const names = new Set(points.slice(0, SAMPLE_POINTS).flatMap(({ properties }) => Object.keys(properties))).add('id');
  const wanted = [...names].filter(isWanted).slice(0, MOST_PROPERTIES);
  const entries = wanted.map((name): [string, string[]] => [name, points.map((point) => propertyOf(point, name))]);
  return new Map(entries.filter(([, values]) => values.some(Boolean)));
}

/** Those whose names fit a role as a table's columns would, the best first. */
function namedAs(role: 'id' | 'frame', points: readonly Feature[]): [name: string, values: string[]][] {
  return [...valuesOf(points, (name) => rankOf(name, role) >= 0)].sort(([a], [b]) => rankOf(a, role) - rankOf(b, role));
}

/** By its name, or else by its values, which are dates with times that differ. */
function findTime(points: readonly Feature[]): string | undefined {
  const isMoment = (value: string): boolean => /\d{4}.*:/.test(value) && isTimestamp(value);
  const dated = (): Map<string, string[]> => valuesOf(points, (name) => isMoment(propertyOf(points[0], name)));
  if (points.length === 0) return undefined;
  return (namedAs('frame', points)[0] ?? [...dated()].find(([, values]) => new Set(values).size > 1))?.[0];
}

/** A property that differs in every point only numbers them, unless the points are all of one moment. */
function findId(points: readonly Feature[], fixes: readonly Fix[], time: string | undefined): string | undefined {
  const isMostlyDistinct = (values: readonly string[]): boolean => new Set(values).size > 0.75 * points.length;
  // Apps give a `name` to a few stops, or to each fix.
  const labelsPlaces = (values: string[]): boolean => isMostlyDistinct(values) || share(values, Boolean) <= 0.5;
  const named = namedAs('id', points);
  const repeating = named.find(
    ([name, values]) => new Set(values).size < points.length && !(/^name$/i.test(name) && labelsPlaces(values)),
  );
  if (repeating) return repeating[0];
  const times = fixes.map((fix) => fix.time);
  if (time !== undefined && points.length > 1 && new Set(times).size === 1 && named.length > 0) return named[0][0];
  const found = findIdOfFixes(
    fixes,
    valuesOf(points, (name) => name !== time && !roleOf(name) && !namesNoRole(name)),
  );
  if (found !== undefined || time === undefined || isMostlyDistinct(times)) return found;
  const example = `--columns id=${Object.keys(points[0].properties).find((name) => name !== time) ?? 'vehicle'}`;
  throw new TraceFault(`many points share a time, and no property is named as an id; say which, as with ${example}`);
}

function timesOf({ properties }: Feature, { time }: Chosen): unknown[] | undefined {
  const usual = [Object(properties.coordinateProperties).times, ...LISTS_OF_TIMES.map((name) => properties[name])];
  return (time === undefined ? usual : [properties[time]]).find(Array.isArray)?.flat();
}

function fixesOf(feature: Feature, id: string, times: readonly unknown[] | undefined): Fix[] {
  const positionsIn = (value: unknown, place: string, depth: number): [value: unknown, place: string][] => {
    if (depth === 0) return [[value, place]];
    if (!Array.isArray(value)) throw feature.error(`${place}: expected a list, got ${show(value)}`);
    return value.flatMap((inner, at) => positionsIn(inner, `${place}[${at}]`, depth - 1));
  };
  const positions = partsOf(feature).flatMap(({ type, coordinates }) =>
    positionsIn(coordinates, 'coordinates', DEPTHS[type]),
  );
  if (times && positions.length > 0 && times.length !== positions.length)
    throw feature.error(`it has ${counted(positions.length, 'position')}, but ${counted(times.length, 'time')}`);
  return positions.map(([value, place], at) => {
    const [lon, lat] = readPosition(value, place, feature);
    const fourth = (value as number[])[3];
    const time = textOf(times ? times[at] : fourth > LEAST_UNIX_TIME ? fourth : undefined);
    return {
      id,
      lon,
      lat,
      time,
      error: (problem) => feature.error(positions.length > 1 ? `${place}: ${problem}` : problem),
    };
  });
}
