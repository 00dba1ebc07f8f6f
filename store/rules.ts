// What every built-in store does alike: the test that a write must pass, and the two errors that promise no change.
import { EarshotError } from '../base/errors.js';
import type { StoredKey, StoredPart, StoredVersion } from '../protocol/world/store.js';

export const PARTS: readonly StoredPart[] = ['props', 'private', 'hidden', 'tags'];

/** Tombstones that one `purge` removes at most, so that it holds up no write for long. */
export const PURGE_LIMIT = 1000;

/** One string for each key. */
export const keyText = ({ scope, id }: StoredKey): string => `${scope.length}:${scope}${id}`;

export function isExpected(found: StoredVersion | undefined, expected: StoredVersion | undefined): boolean {
  if (!found || !expected) return found === expected;
  return (
    found.generation === expected.generation && found.revision === expected.revision && found.writer === expected.writer
  );
}

export function unavailable(store: string, why: string, cause?: unknown): EarshotError {
  return new EarshotError(
    'store-unavailable',
    `${store} is unavailable: ${why}`,
    cause === undefined ? undefined : { cause },
  );
}

export function full(store: string, why: string, cause?: unknown): EarshotError {
  return new EarshotError('store-full', `${store} is full: ${why}`, cause === undefined ? undefined : { cause });
}

export function closed(store: string): EarshotError {
  return unavailable(store, 'this connection has been closed');
}
