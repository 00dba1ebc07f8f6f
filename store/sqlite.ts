// `sqliteStore`: a store in one file, for the game servers of one machine.
import { resolve } from 'node:path';
import { invalid } from '../base/arguments.js';
import { show } from '../base/errors.js';
import type { Store } from '../protocol/world/store.js';

/** @internal The absolute path, so that a later change of folder does not change the store. */
export function checkSqlitePath(path: unknown, name: string): string {
  if (typeof path !== 'string' || path === '' || path.includes('\0')) {
    throw invalid(name, `expected the path of a file, got ${show(path)}`);
  }
  if (path === ':memory:') throw invalid(name, 'expected the path of a file; for a store in memory, use memoryStore()');
  // Neither is shown, since it may hold a password.
  if (path.includes('://') || /\bpassword=/.test(path)) {
    throw invalid(
      name,
      'expected the path of a file, got an address; that of a PostgreSQL store begins with postgres://',
    );
  }
  return resolve(path);
}

/** The file is made when a host first opens it. Its folder must exist, on a local disk. */
export function sqliteStore(path: string): Store {
  const file = checkSqlitePath(path, 'sqliteStore.path');
  return { open: async () => (await import('./sqlite/connection.js')).openSqlite(file, true) };
}
