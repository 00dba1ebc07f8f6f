import { checkLimit, type Limits } from '../limits.js';
import { Reader } from './bytes.js';
import { malformed } from './malformed.js';
import { FIXED_BYTES, LENGTH_BYTES, readInteger } from './msgpack.js';

/** Proves, without decoding, that `bytes` is one whole value within the limits. */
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
    const declared = readInteger(reader, LENGTH_BYTES[type - 0xc0]);
    if (type >= 0xdc) return type >= 0xde ? 2 * declared : declared;
    length += declared;
  }
  reader.skip(length);
  return 0;
}
