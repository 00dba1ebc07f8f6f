// The contract between game servers and a store. A store keeps rows, compares versions and times leases; what the
// versions mean is decided in `client-sdk/ownership/stored/`. `checkStore` tests a store against this file.
import type { Clock } from '../../base/clock.js';

/** The scope of characters, which belong to no one world. Any other object's scope is the name of its world. */
export const CHARACTER_SCOPE = '';
/** The holder of an object that no node has in memory. */
export const NO_HOLDER = '';

/** Any text may be in either, NULs included. */
export interface StoredKey {
  readonly scope: string;
  readonly id: string;
}

/** What a write is conditional on. */
export interface StoredVersion {
  /** Raised by each load, transfer and adoption. */
  readonly generation: number;
  /** Raised by each save. */
  readonly revision: number;
  /** Tells apart two owners that reached one generation, on two sides of a partition. */
  readonly writer: string;
}

/** All of a stored object but its fields. */
export interface StoredHead extends StoredKey, StoredVersion {
  /** The world that it is in, or was last in. */
  readonly world: string;
  /** Tells it from other objects that have had its id. */
  readonly lineage: string;
  /** The node whose lease keeps others from loading it, or `NO_HOLDER`. */
  readonly holder: string;
  /** When it was made, in whole ms of the brokers' clock. */
  readonly bornMs: number;
  /** When it was destroyed, or 0. A destroyed object stays as a tombstone, with no fields, so that no old copy comes back. */
  readonly deletedMs: number;
  /** When `purge` may remove the tombstone, or 0 for a live object. At most `Number.MAX_SAFE_INTEGER`. */
  readonly expiresMs: number;
  /** The game's own, from `host({ version })`. */
  readonly version: number;
  readonly type: string;
  readonly x: number;
  readonly y: number;
  readonly z: number | undefined;
  readonly heading: number;
  readonly pinned: boolean;
}

export type StoredPart = 'props' | 'private' | 'hidden' | 'tags';

/** One top-level key of an object. */
export interface StoredField {
  readonly part: StoredPart;
  readonly name: string;
  /** MessagePack. In a write, no bytes at all remove the field. */
  readonly value: Uint8Array;
}

export interface StoredObject {
  readonly head: StoredHead;
  /** In any order. */
  readonly fields: readonly StoredField[];
}

/** Replaces an object's head, and changes the fields that it names. */
export interface StoreWrite extends StoredObject {
  /** The version that the store must have, or `undefined` if it must have nothing under that key. It may be the head's own. */
  readonly expected: StoredVersion | undefined;
  /** Fields that it does not name are removed. */
  readonly isWhole: boolean;
}

export interface StoreLease {
  readonly holder: string;
  /** What the holder has to say to the other nodes of the store. A store only keeps it. */
  readonly note: Uint8Array;
}

/**
 * One node's connection. Calls may overlap, and none may block the event loop. It mends itself: a call that fails says
 * nothing of the next.
 *
 * A call that rejects with the code `store-unavailable` or `store-full` has changed nothing, and never will. After any
 * other failure a write may have been made, or may yet be.
 */
export interface StoreConnection {
  /** Made at random with the store's tables. Hosts with the same id have the same store. */
  readonly id: string;
  /** In the order of the keys, each object as of one moment. Tombstones are read too. Without `withFields`, `fields` is empty. */
  read(keys: readonly StoredKey[], withFields: boolean): Promise<(StoredObject | undefined)[]>;
  /** The distinct holders of a scope's live objects. It is asked every second, so it must not read every row. */
  holders(scope: string): Promise<string[]>;
  /** A holder's next `limit` live objects, in an order of the store's own, after the one with the id `after`. */
  scan(scope: string, holder: string, after: string | undefined, limit: number): Promise<StoredObject[]>;
  /**
   * Makes each group's writes if all of them find what they expect, and otherwise none of that group's. Resolves, once
   * they are durable, with whether each group was made. No key is in one call twice.
   */
  write(groups: readonly (readonly StoreWrite[])[]): Promise<boolean[]>;
  /** Lets a lease run for `ttlMs` from now, by the store's own clock; 0 ends it. Resolves with all that have not run out. */
  renew(lease: StoreLease, ttlMs: number): Promise<StoreLease[]>;
  /** Removes some of the tombstones that have expired by that time, and the leases that have run out. */
  purge(nowMs: number): Promise<void>;
  close(): Promise<void>;
}

/** Where a world's lasting objects are kept. Making one opens nothing, and many nodes may be given the same. */
export interface Store {
  /** Makes the tables if there are none. `clock` is the node's. */
  open(context: { readonly clock: Clock }): Promise<StoreConnection>;
}
