import type { Data } from '../../protocol/pubsub/pubsub.js';

/** A received value that has not changed stays the same object. */
export function changedKeys(before: Data, after: Data): string[] {
  return before === after
    ? []
    : Object.keys({ ...before, ...after }).filter((key) => !Object.is(before[key], after[key]));
}

/** `keys` is not enumerable, so that a program which goes through the flags finds only flags. */
export function withKeys<Flags extends object>(
  flags: Flags,
  keys: readonly string[],
): Flags & { readonly keys: readonly string[] } {
  return Object.freeze(Object.defineProperty({ ...flags }, 'keys', { value: Object.freeze(keys) })) as never;
}
