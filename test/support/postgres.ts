import pg from 'pg';
import { afterAll, type TestContext } from 'vitest';
import { findPostgres, type PostgresServer, startPostgres } from '../../bench/processes/postgres.js';
import { notInstalled } from '../../bench/processes/programs.js';

/** One server for a file's tests, started by the first that asks. Without PostgreSQL that test skips; in CI it fails. */
export function usePostgres(): (context: Pick<TestContext, 'skip'>) => Promise<PostgresServer> {
  let starting: Promise<PostgresServer> | undefined;
  afterAll(async () => (await starting?.catch(() => undefined))?.close());
  return (context) => {
    if (!findPostgres() && process.env.CI !== 'true') context.skip(notInstalled('postgresql'));
    starting ??= startPostgres();
    return starting;
  };
}

/** Runs SQL in a session of its own. */
export async function query(url: string, text: string) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}
