// `memoryStore`: a store for the simulation, which can be slow, fail, and lose the answer to a write that it made.
import { checkFunction, checkKeys } from '../base/arguments.js';
import { unpack } from '../protocol/codec/pack.js';
import type { Store, StoredHead, StoredObject, StoredPart, StoreWrite } from '../protocol/world/store.js';
import { MemoryConnection } from './memory/connection.js';
import { checkFaults, type MemoryFaults } from './memory/faults.js';
import { MemoryRows } from './memory/rows.js';

export interface MemoryStoreOptions {
  faults?: MemoryFaults;
  /** Called after each call that has changed the store, with the writes that were made, before anyone is answered. */
  onWrite?: (writes: readonly StoreWrite[]) => void;
}

/** A stored object with its values decoded. */
export interface DecodedObject extends StoredHead, Record<StoredPart, Record<string, unknown>> {}

/** A way to a memory store. */
export interface MemoryRoute extends Store {
  /** May be replaced or changed at any time. Calls that have not yet taken effect meet the new ones. */
  faults: MemoryFaults;
}

export interface MemoryStore extends MemoryRoute {
  onWrite: MemoryStoreOptions['onWrite'];
  /** The live objects of every scope, as they are now. */
  objects(): DecodedObject[];
  tombstones(): StoredHead[];
  /** Another way to the same rows, for a node that is to be cut off alone. Its faults are laid over the store's. */
  via(faults?: MemoryFaults): MemoryRoute;
}

function decoded({ head, fields }: StoredObject): DecodedObject {
  const object: DecodedObject = { ...head, props: {}, private: {}, hidden: {}, tags: {} };
  for (const { part, name, value } of fields) object[part][name] = unpack(value);
  return object;
}

/** A store that lasts as long as this value does. Give the same one to every host. */
export function memoryStore(options: MemoryStoreOptions = {}): MemoryStore {
  checkKeys(options, 'memoryStore', ['faults', 'onWrite']);
  if (options.onWrite !== undefined) checkFunction(options.onWrite, 'memoryStore.onWrite');
  const rows = new MemoryRows();

  function route(initial: MemoryFaults, path: string, beneath?: MemoryRoute): MemoryRoute {
    let faults = checkFaults(initial, path);
    const inForce = (): MemoryFaults => (beneath ? { ...beneath.faults, ...faults } : faults);
    return {
      get faults() {
        return faults;
      },
      set faults(next) {
        faults = checkFaults(next, 'store.faults');
      },
      async open({ clock }) {
        const connection = new MemoryConnection(rows, clock, inForce, (writes) => store.onWrite?.(writes));
        await connection.open();
        return connection;
      },
    };
  }

  const store: MemoryStore = Object.assign(route(options.faults ?? {}, 'memoryStore.faults'), {
    onWrite: options.onWrite,
    objects: () => [...rows.all()].filter(({ head }) => head.deletedMs === 0).map(decoded),
    tombstones: () => [...rows.all()].filter(({ head }) => head.deletedMs !== 0).map(({ head }) => ({ ...head })),
    via: (faults: MemoryFaults = {}) => route(faults, 'via.faults', store),
  });
  return store;
}
