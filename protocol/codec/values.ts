// Users' data: what may be sent, and how two values are compared.
import { invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import { isBytes, isDate, isOrdinaryObject } from '../../base/kinds.js';
import { checkLimit, type Limits } from '../limits.js';
import { sameBytes } from './bytes.js';
import { malformed } from './malformed.js';
import { pack, unpack } from './pack.js';

export { pack, unpack };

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
  if (!Array.isArray(value) && !isOrdinaryObject(value)) {
    if (isBytes(value) || (isDate(value) && !Number.isNaN(Number(value)))) return;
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
  return unpack(bytes);
}

export function sameValue(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object') return Object.is(a, b);
  return a === b || sameBytes(pack(a), pack(b));
}
