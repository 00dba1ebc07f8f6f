// A connection to a SQLite store: each call becomes one job for the worker thread.
import { stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { invalid } from '../../base/arguments.js';
import type { StoredKey, StoredObject, StoreLease, StoreWrite } from '../../protocol/world/store.js';
import type { Occupancy, SqlConnection } from '../sql/connection.js';
import { bytesOf, checkFormat, escaped, hexOf, objectOf, rowOf, unescaped } from '../sql/rows.js';
import type { Batch, Statement } from './jobs.js';
import * as sql from './statements.js';
import { notAStore, SqliteThread } from './thread.js';

function batchOf(group: readonly StoreWrite[]): Batch {
  const guards: Statement[] = [];
  const statements: Statement[] = [];
  for (const { head, fields, expected, isWhole } of group) {
    const row = rowOf(head);
    const [scope, id] = row;
    guards.push(
      expected
        ? [sql.IS_AT, [scope, id, expected.generation, expected.revision, escaped(expected.writer)]]
        : [sql.IS_ABSENT, [scope, id]],
    );
    if (expected) {
      statements.push([sql.SET_HEAD, row]);
      statements.push([sql.SET_INDEXED, [scope, id, escaped(head.holder), head.deletedMs, head.expiresMs]]);
    } else statements.push([sql.ADD_HEAD, row]);
    if (isWhole && expected) statements.push([sql.REMOVE_FIELDS, [scope, id]]);
    for (const { part, name, value } of fields) {
      const key = [scope, id, part, escaped(name)];
      statements.push(value.length > 0 ? [sql.PUT_FIELD, [...key, hexOf(value)]] : [sql.REMOVE_FIELD, key]);
    }
  }
  return { guards, statements };
}

export class SqliteConnection implements SqlConnection {
  readonly id: string;
  readonly #thread: SqliteThread;

  constructor(thread: SqliteThread, id: string) {
    this.#thread = thread;
    this.id = id;
  }

  async read(keys: readonly StoredKey[], withFields: boolean): Promise<(StoredObject | undefined)[]> {
    const text = withFields ? sql.READ_WHOLE : sql.READ_HEAD;
    const batches = keys.map(({ scope, id }): Batch => ({ statements: [[text, [escaped(scope), escaped(id)]]] }));
    return (await this.#thread.run('read', batches)).map((rows) => rows?.[0] && objectOf(rows[0]));
  }

  async holders(scope: string): Promise<string[]> {
    return (await this.#thread.rows('read', [sql.HOLDERS, [escaped(scope)]])).map(([holder]) => unescaped(holder));
  }

  async scan(scope: string, holder: string, after: string | undefined, limit: number): Promise<StoredObject[]> {
    const held = [escaped(scope), escaped(holder)];
    const statement: Statement =
      after === undefined ? [sql.SCAN_FIRST, [...held, limit]] : [sql.SCAN_AFTER, [...held, escaped(after), limit]];
    return (await this.#thread.rows('read', statement)).map(objectOf);
  }

  async write(groups: readonly (readonly StoreWrite[])[]): Promise<boolean[]> {
    return (await this.#thread.run('write', groups.map(batchOf))).map((rows) => rows !== null);
  }

  async renew({ holder, note }: StoreLease, ttlMs: number): Promise<StoreLease[]> {
    const name = escaped(holder);
    const change: Statement = ttlMs > 0 ? [sql.RENEW, [name, hexOf(note), ttlMs]] : [sql.END_LEASE, [name]];
    const rows = await this.#thread.rows('write', change, [sql.LEASES]);
    return rows.map(([holder, note]) => ({ holder: unescaped(holder), note: bytesOf(note) }));
  }

  async purge(nowMs: number): Promise<void> {
    await this.#thread.rows('write', [sql.PURGE_FIELDS, [nowMs]], [sql.PURGE_HEADS, [nowMs]], [sql.PURGE_LEASES]);
  }

  close(): Promise<void> {
    return this.#thread.close();
  }

  async *snapshot(): AsyncIterable<StoredObject[]> {
    await this.#thread.rows('bare', ['begin']);
    try {
      let rows = await this.#thread.rows('bare', [sql.PAGE_FIRST]);
      while (rows.length > 0) {
        yield rows.map(objectOf);
        rows = await this.#thread.rows('bare', [sql.PAGE_AFTER, rows[rows.length - 1].slice(0, 2) as string[]]);
      }
    } finally {
      await this.#rollBack();
    }
  }

  async replace(check: (found: Occupancy) => void, pages: AsyncIterable<StoredObject[]>): Promise<void> {
    await this.#thread.rows('bare', ['begin immediate']);
    try {
      const [[hasObjects, hasLeases]] = await this.#thread.rows('bare', [sql.OCCUPANCY]);
      check({ hasObjects: hasObjects === 1, hasLeases: hasLeases === 1 });
      await this.#thread.rows('bare', ['delete from earshot_fields'], ['delete from earshot_objects']);
      for await (const page of pages) {
        const { statements } = batchOf(page.map((object) => ({ ...object, expected: undefined, isWhole: true })));
        await this.#thread.run('bare', [{ statements }]);
      }
      await this.#thread.rows('bare', ['commit']);
    } catch (error) {
      await this.#rollBack();
      throw error;
    }
  }

  /** After some errors, such as a full disk, SQLite has rolled back already, and refuses to do it again. */
  async #rollBack(): Promise<void> {
    await this.#thread.rows('bare', ['rollback']).catch(() => {});
  }
}

async function checkPlace(path: string, mayCreate: boolean): Promise<void> {
  const [file, folder] = await Promise.all([path, dirname(path)].map((each) => stat(each).catch(() => undefined)));
  if (file && !file.isFile()) throw notAStore(path, file.isDirectory() ? 'it is a folder' : 'it is no ordinary file');
  if (!file && !mayCreate) throw notAStore(path, 'there is no such file');
  if (!folder?.isDirectory()) throw invalid(path, `the folder ${dirname(path)} does not exist; make it first`);
}

/** Changes nothing in a file that is not an Earshot store, or that has a newer format. */
export async function openSqlite(path: string, mayCreate: boolean): Promise<SqliteConnection> {
  await checkPlace(path, mayCreate);
  const thread = new SqliteThread(path);
  try {
    const tables = (await thread.rows('read', [sql.TABLES])).flat();
    if (tables.length === 0 && mayCreate) {
      await thread.rows('bare', ['pragma journal_mode = wal']);
      await thread.run('write', [{ guards: [[sql.IS_BLANK]], statements: sql.CREATE.map((text) => [text]) }]);
    } else if (!tables.includes('earshot_store')) {
      throw notAStore(path, tables.length === 0 ? 'it is empty' : "it has another program's tables");
    }
    const [[format] = []] = await thread.rows('read', ['select format from earshot_store']);
    if (typeof format !== 'number') throw notAStore(path, 'its table earshot_store has no format');
    checkFormat(format, thread.name);
    // A copy that `vacuum into` has made is not in WAL mode.
    await thread.rows('bare', ['pragma journal_mode = wal']);
    const [[id]] = await thread.rows('read', ['select id from earshot_store']);
    return new SqliteConnection(thread, id as string);
  } catch (error) {
    await thread.close();
    throw error;
  }
}
