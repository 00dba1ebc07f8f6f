// `earshot/store`: where a world's lasting objects are kept. It is for game servers, and never enters a page.
export type { Clock, Timer } from '../base/clock.js';
export type {
  Store,
  StoreConnection,
  StoredField,
  StoredHead,
  StoredKey,
  StoredObject,
  StoredPart,
  StoredVersion,
  StoreLease,
  StoreWrite,
} from '../protocol/world/store.js';
export { checkStore, StoreCheckError } from './check-store.js';
export type { MemoryFaults } from './memory/faults.js';
export {
  type DecodedObject,
  type MemoryRoute,
  type MemoryStore,
  type MemoryStoreOptions,
  memoryStore,
} from './memory.js';
export { postgresStore } from './postgres.js';
export { sqliteStore } from './sqlite.js';
