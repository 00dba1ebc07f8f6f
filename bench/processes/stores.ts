// The stores that benchmarks run on: a SQLite file, or a PostgreSQL server that is started for the run.
import { join } from 'node:path';
import { EarshotError } from '../../base/errors.js';
import { postgresStore, type Store, sqliteStore } from '../../store/index.js';
import { isPostgresUrl } from '../../store/postgres.js';
import { oneOf, repeated } from '../../tooling/parameters.js';
import type { Scope } from '../../tooling/scope.js';
import { findPostgres, startPostgres } from './postgres.js';
import { notInstalled } from './programs.js';
import { ProcessReaper } from './reaper.js';

const STORES = ['sqlite', 'postgres'] as const;
export type StoreName = (typeof STORES)[number];

export const STORE_PARAMETER = repeated(
  'name',
  'sqlite, or postgres, which is started for the run; may be repeated (default: both)',
  oneOf(STORES),
);

export interface StoreServer {
  /** The path or URL of a new, empty store. */
  create(): Promise<string>;
  /** Resolves once the server has crashed, with the way to start it again. SQLite has none, so nothing happens. */
  crash(): Promise<() => Promise<void>>;
}

export const storeAt = (place: string): Store => (isPostgresUrl(place) ? postgresStore(place) : sqliteStore(place));

/** PostgreSQL is skipped if it is not installed, unless that would leave nothing to run. */
export function chooseStores(given: readonly StoreName[] = STORES): { stores: StoreName[]; skipped: string[] } {
  const stores = [...new Set(given)];
  if (!stores.includes('postgres') || findPostgres()) return { stores, skipped: [] };
  if (stores.length === 1) throw new EarshotError('not-installed', `${notInstalled('postgresql')}.`);
  return { stores: ['sqlite'], skipped: [`PostgreSQL is skipped: ${notInstalled('postgresql')}.`] };
}

export async function startStoreServer(scope: Scope, name: StoreName, lifetimeMs: number): Promise<StoreServer> {
  if (name === 'sqlite') {
    const { folder } = new ProcessReaper(scope, lifetimeMs);
    let files = 0;
    return { create: async () => join(folder, `game${++files}.db`), crash: async () => async () => {} };
  }
  // These waits are not cut short when the run is stopped, or a server could come up with nobody left to end it.
  const server = await startPostgres();
  const reaper = new ProcessReaper(scope, lifetimeMs, server.folder);
  let release = reaper.guardPid(server.pid);
  let change = Promise.resolve();
  scope.onClose(async () => {
    await change.catch(() => {});
    await server.close();
    release();
  });
  return {
    create: () => scope.wait(server.createDatabase()),
    async crash() {
      change = server.crash().then(release);
      await scope.wait(change);
      return () => {
        change = server.start().then(() => {
          release = reaper.guardPid(server.pid);
        });
        return scope.wait(change);
      };
    },
  };
}
