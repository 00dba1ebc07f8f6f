// Decides between a host's copy of an object and what the store has under its id, where another has written that.
import type { StoredHead } from '../../../protocol/world/store.js';
import { type IncludedSaves, includes, type StoredMark } from './marks.js';

export interface LocalCopy extends Omit<StoredMark, 'storeId'> {
  readonly world: string;
  readonly lineage: string;
  readonly generation: number;
  readonly saves: IncludedSaves;
}

export type Verdict =
  /** The copy has all that the store has, and is written over it. */
  | 'newer'
  /** The store has what the copy lacks, such as a transaction, so the object goes on from the store's. */
  | 'older'
  /** The object has gone on at another host, or has been destroyed. */
  | 'superseded'
  /** Another object is stored under the id. */
  | 'id-taken';

export function judge(copy: LocalCopy, stored: StoredHead | undefined): Verdict {
  if (stored?.lineage !== copy.lineage) {
    if (copy.wasStored) return 'superseded';
    if (!stored) return 'newer';
    if (stored.deletedMs === 0) return 'id-taken';
    // A copy from elsewhere may be of an object that had the id before the one whose tombstone this is.
    return copy.generation === 0 || copy.bornMs >= stored.bornMs ? 'newer' : 'superseded';
  }
  if (stored.deletedMs > 0 || stored.generation >= copy.generation) return 'superseded';
  if (includes(copy.saves, stored)) return 'newer';
  return stored.world === copy.world ? 'older' : 'superseded';
}
