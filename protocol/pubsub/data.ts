// Updates to the attributes and data that a node has received.
import { setOwn } from '../../base/objects.js';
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
