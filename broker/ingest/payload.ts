// The values in a device's payload: its JSON, its numbers and its time.

import { invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import { STRING_OR_NUMBER } from '../../protocol/codec/json.js';

const utf8 = new TextDecoder('utf-8', { fatal: true });
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const ISO_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?$/i;

export interface Payload {
  /** As `JSON.parse` reads it, which rounds whole numbers past 2^53. */
  readonly rounded: unknown;
  /** With those numbers as text. It is `rounded` itself if there are none. */
  readonly exact: unknown;
}

const quotedIfLong = (token: string): string =>
  /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token;

export function parsePayload(bytes: Uint8Array): Payload {
  try {
    // Firmware in C often sends a string's closing zero too.
    const text = utf8.decode(bytes.at(-1) === 0 ? bytes.subarray(0, -1) : bytes);
    const rounded: unknown = JSON.parse(text);
    const quoted = /[:,[]\s*-?\d{16}/.test(text) ? text.replace(STRING_OR_NUMBER, quotedIfLong) : text;
    return { rounded, exact: quoted.length === text.length ? rounded : JSON.parse(quoted) };
  } catch {
    throw invalid('payload', 'it is not JSON in UTF-8');
  }
}

export const isNumberAsText = (value: unknown): value is string =>
  typeof value === 'string' && DECIMAL.test(value.trim());

/** A number, which may be written as text. */
export function numberFrom(value: unknown, path: string): number {
  const number = isNumberAsText(value) ? Number(value) : value;
  if (typeof number === 'number' && Number.isFinite(number)) return number;
  throw invalid(path, `expected a number, got ${show(value)}`);
}

/** Milliseconds since 1970. A number's unit is told from its size, which is right for the years 1973 to 5138. */
export function timeFrom(value: unknown, path: string): number {
  let timeMs = Number.NaN;
  if (typeof value === 'number' || isNumberAsText(value)) {
    const count = Number(value);
    timeMs = count < 1e11 ? count * 1000 : count < 1e14 ? count : count < 1e17 ? count / 1e3 : count / 1e6;
  } else if (typeof value === 'string') {
    const [, day, time, zone = 'Z'] = ISO_TIME.exec(value) ?? [];
    // `Date.parse` takes 30 February for a day in March.
    if (day && new Date(day).getUTCDate() === Number(day.slice(8)))
      timeMs = Date.parse(`${day}T${time}${zone.length === 3 ? `${zone}:00` : zone}`);
  }
  if (timeMs >= 0 && timeMs < 1e14) return timeMs;
  throw invalid(path, `expected seconds or milliseconds since 1970, or an ISO 8601 time, got ${show(value)}`);
}
