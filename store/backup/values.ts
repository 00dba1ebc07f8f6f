// A field's value as JSON that people can read, and that gives back the very same bytes.
import { isPlainObject } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import { sameBytes } from '../../protocol/codec/bytes.js';
import { pack, unpack } from '../../protocol/codec/pack.js';

const NUMBERS = ['NaN', 'Infinity', '-Infinity', '-0'];

const base64Of = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64');

function fromBase64(text: unknown): Uint8Array | undefined {
  const bytes = Buffer.from(String(text), 'base64');
  return base64Of(bytes) === text ? bytes : undefined;
}

/** ISO 8601 with a zone. `Date` alone would take 31 February for a day of March, and a time with no zone for a local one. */
function dateOf(text: unknown): Date | undefined {
  const [, day, time] = /^([+-]?\d{4,6}-\d\d-\d\d)[T ](\d\d:\d\d[\d:.]*(?:Z|[+-]\d\d:?\d\d))$/.exec(String(text)) ?? [];
  const date = new Date(`${day}T${time}`);
  return date.toJSON() && new Date(day).toJSON()?.startsWith(day) ? date : undefined;
}

/** What JSON lacks is an object with one of these as its only key: what it must hold, and how that is read. */
const TAGS: Record<string, [expected: string, read: (text: unknown) => unknown]> = {
  $bytes: ['base64', fromBase64],
  $date: ['a time such as "2030-01-31T12:00:00.000Z"', dateOf],
  $number: [
    `one of ${NUMBERS.join(', ')}, in quotes`,
    (text) => (NUMBERS.includes(text as string) ? Number(text) : undefined),
  ],
};

function onlyKeyOf(value: unknown): string | undefined {
  const keys = isPlainObject(value) ? Object.keys(value) : [];
  return keys.length === 1 ? keys[0] : undefined;
}

function mapped(value: unknown, change: (inner: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map(change);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, change(inner)]));
}

export function toJson(value: unknown): unknown {
  if (value instanceof Uint8Array) return { $bytes: base64Of(value) };
  if (value instanceof Date) return { $date: value.toISOString() };
  if (Object.is(value, -0)) return { $number: '-0' };
  if (typeof value === 'number' && !Number.isFinite(value)) return { $number: String(value) };
  return mapped(value, toJson);
}

export function fromJson(json: unknown): unknown {
  const key = onlyKeyOf(json);
  if (key === undefined || !Object.hasOwn(TAGS, key)) return mapped(json, fromJson);
  const [expected, read] = TAGS[key];
  const text = (json as Record<string, unknown>)[key];
  const value = read(text);
  if (value === undefined) throw new Error(`${key} must be ${expected}, not ${show(text)}`);
  return value;
}

function packedOf(json: unknown): Uint8Array {
  if (onlyKeyOf(json) !== '$msgpack') return pack(fromJson(json));
  const bytes = fromBase64((json as { $msgpack: unknown }).$msgpack);
  if (!bytes?.length) throw new Error('$msgpack must be base64 of at least one byte');
  return bytes;
}

/** Throws for a value that a host could not decode, unless it is given as `$msgpack`, and so was in a store already. */
export function fieldFromJson(json: unknown): Uint8Array {
  const bytes = packedOf(json);
  if (onlyKeyOf(json) !== '$msgpack') unpack(bytes);
  return bytes;
}

/** Bytes that no JSON would give back, such as those of a game's own `{ $date: 1 }`, are kept as they are. */
export function fieldToJson(bytes: Uint8Array): unknown {
  try {
    const json = toJson(unpack(bytes));
    if (sameBytes(packedOf(json), bytes)) return json;
  } catch {}
  return { $msgpack: base64Of(bytes) };
}
