// `postgresStore`: a store in a PostgreSQL database, for game servers on several machines.
import { invalid } from '../base/arguments.js';
import { show } from '../base/errors.js';
import type { Store } from '../protocol/world/store.js';

/** @internal */
export const isPostgresUrl = (text: string): boolean => /^postgres(ql)?:\/\//i.test(text);

/** @internal No message shows the URL, which may hold a password. */
export function checkPostgresUrl(url: unknown, name: string): string {
  const expected = 'expected a URL such as postgres://user:password@host:5432/database';
  if (typeof url !== 'string') throw invalid(name, `${expected}, got ${show(url)}`);
  // A user with no host, as for a Unix socket, is allowed by PostgreSQL but not by the URL standard.
  const standard = url.replace('@/', '@localhost/');
  if (!isPostgresUrl(url) || !URL.canParse(standard)) throw invalid(name, expected);
  // An @ past the host is the end of a password that has a /, ? or # in it, of which a part would pass for the host.
  const { pathname, search, hash } = new URL(standard);
  if (hash !== '' || `${pathname}${search.split('=')[0]}`.includes('@')) {
    throw invalid(name, `${expected}; in a password, write / as %2F, ? as %3F and # as %23`);
  }
  return url;
}

/** Needs the package `pg`. The database must exist; the tables are made when a host first opens it. */
export function postgresStore(url: string): Store {
  checkPostgresUrl(url, 'postgresStore.url');
  return { open: async () => (await import('./postgres/connection.js')).openPostgres(url, true) };
}
