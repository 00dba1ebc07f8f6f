// Walks MessagePack without decoding it. The library's decoder has no bound on depth, and allocates for a list's declared
// length before it has seen any item, so it is given only bytes that have passed this walk.
import { Reader } from './bytes.js';
import { malformed } from './malformed.js';

/** For the types 0xc0 to 0xdf: how many bytes hold the length, and how many more follow regardless. */
const LENGTH_BYTES = [0, 0, 0, 0, 1, 2, 4, 1, 2, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 2, 4, 2, 4];
const FIXED_BYTES = [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2, 3, 5, 9, 17, 0, 0, 0, 0, 0, 0, 0];

/**
 * How deeply lists and maps with content are nested. The walk stops once that is past `maxDepth`. Otherwise it throws
 * unless `bytes` is one whole value, in which every declared length is true.
 */
export function depthOf(bytes: Uint8Array, maxDepth: number): number {
  let depth = 0;
  const reader = new Reader(bytes);
  // How many values are still to come in the innermost list or map, and in each one round it.
  let remaining = 1;
  const outer: number[] = [];
  while (remaining > 0 || outer.length > 0) {
    if (remaining-- === 0) {
      remaining = outer.pop() as number;
      continue;
    }
    const children = skipHead(reader);
    if (children === 0) continue;
    depth = Math.max(depth, outer.push(remaining));
    if (depth > maxDepth) return depth;
    remaining = children;
  }
  if (!reader.done) throw malformed('bytes follow the data');
  return depth;
}

/** Moves past a scalar, or past the head of a list or map, and returns how many values that holds. */
export function skipHead(reader: Reader): number {
  const type = reader.byte();
  if (type < 0x80 || type >= 0xe0) return 0;
  if (type < 0x90) return 2 * (type & 15);
  if (type < 0xa0) return type & 15;
  if (type < 0xc0) {
    reader.skip(type & 31);
    return 0;
  }
  if (type === 0xc1) throw malformed('data is not MessagePack');
  let length = 0;
  for (let i = 0; i < LENGTH_BYTES[type - 0xc0]; i++) length = length * 256 + reader.byte();
  if (type >= 0xdc) return type >= 0xde ? 2 * length : length;
  reader.skip(length + FIXED_BYTES[type - 0xc0]);
  return 0;
}
