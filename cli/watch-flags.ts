// The flags of `earshot sub` that give a watch its options.
import type { Command } from 'commander';
import { checkObject, invalid } from '../base/arguments.js';
import { messageOf, show } from '../base/errors.js';
import type { WatchOptions } from '../client-sdk/index.js';
import { NO_LIMITS } from '../protocol/limits.js';
import { numberIn, optional, positive, whole } from '../tooling/parameters.js';
import { addFlags } from './flags.js';
import { readInput } from './input.js';
import { parseValue } from './words.js';

export interface WatchFlags
  extends Pick<WatchOptions, 'near' | 'follow' | 'radiusMetres' | 'bbox' | 'maxItems' | 'axes'> {
  watch?: boolean;
  within?: string;
  options?: string;
}

function numbers(text: string, names: string): number[] {
  const values = text.split(',').map((part) => numberIn(part));
  if (values.length === names.split(',').length && values.every(Number.isFinite)) return values;
  throw new Error(`expected ${names} in degrees with decimal points, got ${show(text)}`);
}

function place(text: string): WatchOptions['near'] {
  const [lat, lon] = numbers(text, 'LAT,LON');
  return { lat, lon };
}

export function addWatchFlags(command: Command): void {
  command.option('--watch', 'watch states as they enter, update and leave, instead of events; the next eight imply it');
  addFlags(command, {
    near: optional('lat,lon', 'centre on this place of the globe', place),
    follow: optional('key', 'centre on this state', String),
    radiusMetres: optional('m', 'the radius round --near or --follow', positive),
    maxItems: optional('n', 'only this many, the nearest', whole(1, 1e9)),
    bbox: optional('w,s,e,n', 'a box on the globe', (text) => numbers(text, 'WEST,SOUTH,EAST,NORTH')),
    within: optional('file', 'GeoJSON with polygons, or - for standard input', String),
    axes: optional('lon,lat', 'the attributes that hold the position', (text) => text.split(',')),
    options: optional('json', 'any other options of a watch', String),
  });
}

/** The options, checked. They are `undefined` if the command is to hear events. */
export async function watchOptionsOf(flags: WatchFlags, topic: string): Promise<WatchOptions | undefined> {
  const { watch, near, follow, radiusMetres, maxItems, bbox, axes } = flags;
  const within = flags.within === undefined ? undefined : await readGeoJson(flags.within);
  const named = Object.entries({ near, follow, radiusMetres, maxItems, bbox, within, axes });
  const given = named.filter(([, value]) => value !== undefined);
  if (!watch && given.length === 0 && flags.options === undefined) return undefined;
  const options = {
    ...checkObject(parseValue(flags.options ?? '{}', '--options'), '--options'),
    ...Object.fromEntries(given),
  };
  const isCentred = near !== undefined || follow !== undefined;
  if (isCentred && options.radiusMetres === undefined && options.range === undefined)
    throw invalid(near ? '--near' : '--follow', 'add --radius-metres');
  const [{ mergeWatchOptions, parseWatch }, globe] = await Promise.all([
    import('../protocol/pubsub/watch-options.js'),
    import('../protocol/pubsub/globe-options.js'),
  ]);
  parseWatch(topic, {}, mergeWatchOptions({}, options, globe), NO_LIMITS, globe);
  return options;
}

async function readGeoJson(path: string): Promise<unknown> {
  const text = await readInput(path, '--within');
  try {
    return JSON.parse(text);
  } catch (error) {
    throw invalid('--within', `${show(path)} is not valid JSON (${messageOf(error)})`);
  }
}
