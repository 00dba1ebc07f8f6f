// Updates to the attributes and data that a node has received.
import { setOwn } from '../../base/objects.js';
import { Reader, Writer } from '../codec/bytes.js';
import { malformed } from '../codec/malformed.js';
import { sameValue } from '../codec/values.js';

type Bag<T> = Readonly<Record<string, T>>;

/** Received data is replaced, never changed. These return `old` itself when nothing differs, so identity means equality. */
export const EMPTY: Bag<never> = Object.freeze({});

/** `old` with `changes` merged in; `undefined` removes. With `isWhole`, whatever `changes` does not name goes too. */
export function revised<T>(old: Bag<T>, changes: Iterable<readonly [string, T | undefined]>, isWhole: boolean): Bag<T> {
  const result: Record<string, T> = isWhole ? {} : { ...old };
  let isChanged = false;
  for (const [name, value] of changes) {
    const before = Object.hasOwn(old, name) ? old[name] : undefined;
    const isSame = sameValue(before, value);
    isChanged ||= !isSame;
    if (value === undefined) delete result[name];
    else setOwn(result, name, isSame ? (before as T) : value);
  }
  return isChanged || (isWhole && Object.keys(result).length !== Object.keys(old).length) ? result : old;
}

/** The entries of `source` that `names` selects: all of them, without a list. */
export function picked<T>(source: Bag<T>, names: readonly string[] | undefined): [string, T][] {
  return Object.entries(source).filter(([name]) => names === undefined || names.includes(name));
}

/**
 * A patch is a `blob` of new bytes and then, until it ends, this again and again: `uint` offset and `uint` length of bytes
 * to copy from the base, and another `blob`.
 */
export function applyPatch(base: Uint8Array, patch: Uint8Array, maxBytes = 2 ** 30): Uint8Array {
  const reader = new Reader(patch);
  const out = new Writer(base.length + patch.length).raw(reader.blob());
  while (!reader.done) {
    const start = reader.uint();
    const end = start + reader.uint();
    if (end > base.length || out.length + end - start > maxBytes) throw malformed('a patch is out of range');
    out.raw(base.subarray(start, end)).raw(reader.blob());
  }
  return out.written();
}
