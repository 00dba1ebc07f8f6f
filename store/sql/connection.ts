// What the two SQL stores can do beyond the contract, for export and import.
import type { StoreConnection, StoredObject } from '../../protocol/world/store.js';

/** Objects that a page of a snapshot has at most. */
export const PAGE_SIZE = 500;

export interface Occupancy {
  readonly hasObjects: boolean;
  readonly hasLeases: boolean;
}

/** While one of these runs, the connection must be used for nothing else. */
export interface SqlConnection extends StoreConnection {
  /** Every object and tombstone, as of one moment, while others go on writing. */
  snapshot(): AsyncIterable<StoredObject[]>;
  /** Makes `pages` the store's only objects, in one transaction. If `check` or `pages` throws, nothing changes. */
  replace(check: (found: Occupancy) => void, pages: AsyncIterable<StoredObject[]>): Promise<void>;
}
