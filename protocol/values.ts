import { Decoder, Encoder } from '@msgpack/msgpack';
import { invalid } from './arguments.js';
import { Reader, sameBytes } from './bytes.js';
import { malformed, messageOf, show } from './errors.js';
import { checkLimit, type Limits, NO_LIMITS } from './limits.js';

/** Above any `limits.maxDepth`, and within what recursion can bear. */
const MAX_DEPTH = 1024;

/** Users' data, as MessagePack. The depth limit is checked before the encoder runs. */
const encoder = new Encoder({ ignoreUndefined: true, maxDepth: MAX_DEPTH });
const decoder = new Decoder();
const NOTHING = new Uint8Array(0);

/** Encodes a value known to be sound. `undefined` is no bytes at all, so that it stays apart from `null`. */
export function pack(value: unknown): Uint8Array {
  return value === undefined ? NOTHING : encoder.encode(value);
}

export function unpack(bytes: Uint8Array): unknown {
  if (bytes.length === 0) return undefined;
  try {
    return withOwnBytes(decoder.decode(bytes));
  } catch (error) {
    throw malformed(`data cannot be decoded (${messageOf(error)})`);
  }
}

/** The decoder gives binaries as views of the frame, which other receivers share. */
function withOwnBytes(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Uint8Array) return new Uint8Array(value);
  const container = value as Record<string, unknown>;
  if (Array.isArray(value)) for (let i = 0; i < value.length; i++) value[i] = withOwnBytes(value[i]);
  else for (const key in container) container[key] = withOwnBytes(container[key]);
  return value;
}

/** Encodes a user's value, refusing whatever would not arrive as it was given. */
export function packChecked(value: unknown, path: string, limits: Limits): Uint8Array {
  checkValue(value, [path], limits);
  const bytes = pack(value);
  checkLimit(limits, 'maxDataBytes', bytes.length, `${path}: size in bytes`);
  return bytes;
}

function checkValue(value: unknown, path: (string | number)[], limits: Limits): void {
  const type = typeof value;
  if (value === null || type === 'undefined' || type === 'string' || type === 'number' || type === 'boolean') return;
  const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
  if (kind === 'Uint8Array' || (kind === 'Date' && !Number.isNaN(Number(value)))) return;
  if (kind !== 'Object' && kind !== 'Array') {
    const advice = 'use objects, lists, strings, numbers, valid dates or a Uint8Array';
    throw invalid(path.join('.'), `${show(value)} cannot be sent; ${advice}`);
  }
  checkLimit(limits, 'maxDepth', path.length, `${path[0]}: nesting`);
  for (const [key, inner] of Array.isArray(value) ? value.entries() : Object.entries(value as object)) {
    path.push(key);
    if (key === '__proto__') throw invalid(path.join('.'), 'MessagePack decoders refuse this key; rename it');
    checkValue(inner, path, limits);
    path.pop();
  }
}

/** Decodes a value that an engine wrapped in bytes, where no broker has looked. */
export function unpackWrapped(bytes: unknown): unknown {
  if (!(bytes instanceof Uint8Array)) throw malformed('expected data');
  checkPacked(bytes, { ...NO_LIMITS, maxDepth: MAX_DEPTH });
  return unpack(bytes);
}

export function sameValue(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object') return Object.is(a, b);
  return a === b || sameBytes(pack(a), pack(b));
}

/** For the MessagePack types 0xc0 to 0xdf: how many bytes hold the length, and how many more follow regardless. */
const LENGTH_BYTES = [0, 0, 0, 0, 1, 2, 4, 1, 2, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 2, 4, 2, 4];
const FIXED_BYTES = [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2, 3, 5, 9, 17, 0, 0, 0, 0, 0, 0, 0];

/**
 * Proves, without decoding or allocating by its claims, that `bytes` is one whole value within the limits.
 * The library's decoder trusts declared lengths, so nothing reaches it before a broker has run this.
 */
export function checkPacked(bytes: Uint8Array, limits: Limits): void {
  checkLimit(limits, 'maxDataBytes', bytes.length, 'data: size in bytes');
  if (bytes.length === 0) return;
  const reader = new Reader(bytes);
  const owed = [1];
  while (owed.length > 0) {
    if (owed[owed.length - 1]-- === 0) {
      owed.pop();
      continue;
    }
    const children = skipHead(reader);
    if (children === 0) continue;
    checkLimit(limits, 'maxDepth', owed.length, 'data: nesting');
    owed.push(children);
  }
  if (!reader.done) throw malformed('bytes follow the data');
}

/** Moves past a scalar, or past the head of a list or map, and returns how many values that holds. */
function skipHead(reader: Reader): number {
  const type = reader.byte();
  if (type < 0x80 || type >= 0xe0) return 0;
  if (type < 0x90) return 2 * (type & 15);
  if (type < 0xa0) return type & 15;
  if (type === 0xc1) throw malformed('data is not MessagePack');
  let length = type < 0xc0 ? type & 31 : FIXED_BYTES[type - 0xc0];
  if (type >= 0xc0) {
    let declared = 0;
    for (let i = LENGTH_BYTES[type - 0xc0]; i > 0; i--) declared = declared * 256 + reader.byte();
    if (type >= 0xdc) return type >= 0xde ? 2 * declared : declared;
    length += declared;
  }
  reader.skip(length);
  return 0;
}
