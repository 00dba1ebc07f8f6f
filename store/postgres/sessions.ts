// A pool of sessions with a PostgreSQL server, and what each way of failing says about a statement's outcome.
import type { Pool, PoolClient, QueryArrayConfig } from 'pg';
import { EarshotError, messageOf } from '../../base/errors.js';
import { closed, full, unavailable } from '../rules.js';
import { SET_UP_SESSION } from './statements.js';

const MAX_SESSIONS = 6;
const CONNECT_TIMEOUT_MS = 3500;
/** Longer than the server's own limit on a statement, so it ends only a session whose server has gone silent. */
const ANSWER_TIMEOUT_MS = 4500;
/** For how long a statement that has lost a race to another is run again. */
const RETRY_MS = 2000;
/** SQLSTATEs: a serialization failure, and a deadlock. */
const LOST_RACE = ['40001', '40P01'];
const DISK_FULL = '53100';

export interface Query {
  /** A query with a name is prepared once in each session. */
  readonly name?: string;
  readonly text: string;
  readonly values?: unknown[];
}

export type Rows = unknown[][];

/** The SQLSTATE behind an error of `Sessions`, if the server gave one. */
export const stateOf = (error: unknown): string => String(Object(Object(error).cause).code);

async function ask(client: PoolClient, query: Query, timeoutMs?: number): Promise<Rows> {
  const config = { ...query, rowMode: 'array', query_timeout: timeoutMs } as QueryArrayConfig;
  return (await client.query(config)).rows;
}

async function importPg(): Promise<typeof import('pg').default> {
  try {
    return (await import('pg')).default;
  } catch (cause) {
    const message = 'A PostgreSQL store needs the package pg; run: npm install pg';
    throw Object(cause).code === 'ERR_MODULE_NOT_FOUND' ? new EarshotError('not-supported', message, { cause }) : cause;
  }
}

export class Sessions {
  /** How messages name the store: with no user, password or parameter. */
  readonly name: string;
  readonly #pool: Pool;
  readonly #ready = new WeakSet<PoolClient>();
  readonly #running = new Set<Promise<unknown>>();
  #closing: Promise<void> | undefined;

  static async to(url: string): Promise<Sessions> {
    const pg = await importPg();
    const config = {
      connectionString: url,
      fallback_application_name: 'earshot',
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      keepAlive: true,
    };
    try {
      const { host, port, database } = new pg.Client(config);
      return new Sessions(new pg.Pool({ ...config, max: MAX_SESSIONS }), `${host}:${port}/${database}`);
    } catch (error) {
      throw new EarshotError('invalid-argument', `The URL of the PostgreSQL store cannot be used: ${messageOf(error)}`);
    }
  }

  constructor(pool: Pool, place: string) {
    this.name = `The PostgreSQL store ${place}`;
    this.#pool = pool;
    // The pool drops a session that breaks, and a statement that was using it rejects. Unheard, these would end the process.
    pool.on('error', () => {});
    pool.on('connect', (client) => client.on('error', () => {}));
  }

  read(query: Query): Promise<Rows> {
    return this.#call(() => this.#run(query, false));
  }

  write(query: Query): Promise<Rows> {
    return this.#call(async () => {
      for (const endMs = performance.now() + RETRY_MS; ; ) {
        try {
          return await this.#run(query, true);
        } catch (error) {
          const mayRetry = error instanceof EarshotError && LOST_RACE.includes(stateOf(error));
          if (!mayRetry || performance.now() > endMs) throw error;
        }
      }
    });
  }

  /** A session for a transaction of many statements, of any length. `end` closes it, which rolls back what is not committed. */
  async reserve(): Promise<{ ask(query: Query): Promise<Rows>; commit(): Promise<unknown>; end(): void }> {
    const client = await this.#take();
    return {
      ask: (query) => ask(client, query).catch((cause) => Promise.reject(this.#unchanged(cause))),
      commit: () => ask(client, { text: 'commit' }).catch((cause) => Promise.reject(this.#unknown(cause))),
      end: () => client.release(true),
    };
  }

  /** Calls that have begun are finished first. */
  close(): Promise<void> {
    this.#closing ??= Promise.allSettled(this.#running).then(() => this.#pool.end());
    return this.#closing;
  }

  #call(work: () => Promise<Rows>): Promise<Rows> {
    if (this.#closing) return Promise.reject(closed(this.name));
    const call = work().finally(() => this.#running.delete(call));
    this.#running.add(call);
    return call;
  }

  async #take(): Promise<PoolClient> {
    let client: PoolClient | undefined;
    try {
      client = await this.#pool.connect();
      if (!this.#ready.has(client)) await ask(client, { text: SET_UP_SESSION }, ANSWER_TIMEOUT_MS);
      this.#ready.add(client);
      return client;
    } catch (cause) {
      client?.release(true);
      throw this.#unchanged(cause);
    }
  }

  async #run(query: Query, isWrite: boolean): Promise<Rows> {
    const client = await this.#take();
    try {
      const rows = await ask(client, query, ANSWER_TIMEOUT_MS);
      client.release();
      return rows;
    } catch (cause) {
      // An error that the session survives has rolled the statement back. One that ends it may have come after the commit.
      const isFromServer = Object(cause).severity !== undefined;
      const hasSurvived =
        isFromServer && (await ask(client, { text: 'select' }, ANSWER_TIMEOUT_MS).then(Boolean, () => false));
      client.release(!hasSurvived);
      throw hasSurvived || !isWrite ? this.#unchanged(cause) : this.#unknown(cause);
    }
  }

  #unchanged(cause: unknown): EarshotError {
    return (Object(cause).code === DISK_FULL ? full : unavailable)(this.name, messageOf(cause), cause);
  }

  #unknown(cause: unknown): Error {
    return new Error(`${this.name} has not said whether it made a write: ${messageOf(cause)}`, { cause });
  }
}
