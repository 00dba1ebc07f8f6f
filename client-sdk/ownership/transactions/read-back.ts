// Finds out what became of a transaction whose write the store did not answer.

import type { Clock } from '../../../base/clock.js';
import type { StoredHead, StoredVersion, StoreWrite } from '../../../protocol/world/store.js';
import type { StoreLink } from '../stored/store-link.js';

const RETRY_MS = 100;

function isSameVersion(one: StoredVersion | undefined, other: StoredVersion | undefined): boolean {
  return one?.writer === other?.writer && one?.generation === other?.generation && one?.revision === other?.revision;
}

/**
 * Resolves with whether the writes were made, or `undefined` if the node closes first. A write that has not been made may
 * still be on its way, so that is known only once one of its objects has another version than it expects: the `fence`
 * sees to that. If other hosts have written all the objects since, it says `false`, and they go on from the store's.
 */
export async function readBack(
  clock: Clock,
  link: StoreLink,
  writes: readonly StoreWrite[],
  fence: StoreWrite,
): Promise<boolean | undefined> {
  for (let isBarred = false; !link.isClosed; ) {
    try {
      const stored = await Promise.all(writes.map(({ head }) => link.read(head, false)));
      const heads: (StoredHead | undefined)[] = stored.map((object) => object?.head);
      if (heads.some((head, at) => isSameVersion(head, writes[at].head))) return true;
      if (isBarred) return false;
      isBarred = heads.some((head, at) => !isSameVersion(head, writes[at].expected));
      if (!isBarred && (await link.write([fence]))) return false;
    } catch {
      await new Promise<void>((resolve) => clock.after(RETRY_MS, resolve));
    }
  }
  return undefined;
}
