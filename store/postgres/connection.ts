// A connection to a PostgreSQL store: each call becomes one statement.
import { EarshotError, messageOf } from '../../base/errors.js';
import type { StoredKey, StoredObject, StoreLease, StoreWrite } from '../../protocol/world/store.js';
import { unavailable } from '../rules.js';
import { type Occupancy, PAGE_SIZE, type SqlConnection } from '../sql/connection.js';
import { bytesOf, checkFormat, escaped, hexOf, objectOf, rowOf, unescaped } from '../sql/rows.js';
import { type Query, Sessions, stateOf } from './sessions.js';
import * as sql from './statements.js';

/** SQLSTATEs with which `create table` fails when another connection has just done it. */
const ALREADY_MADE = ['23505', '42P07', '42710'];
/** SQLSTATEs that no waiting mends: a wrong user or password, no such database or schema, no permission, other tables. */
const WRONG_SET_UP = /^(28...|3[DF]000|42...)$/;

function writeQuery(groups: readonly (readonly StoreWrite[])[]): Query {
  const rows = groups.flatMap((group, index) =>
    group.map(({ head, fields, expected, isWhole }) => {
      const row: unknown[] = rowOf(head);
      const named = Object.fromEntries(
        fields.map(({ part, name, value }) => [`${part}.${escaped(name)}`, hexOf(value)]),
      );
      const removes = expected !== undefined && (isWhole || fields.some(({ value }) => value.length === 0));
      row.push(
        index,
        expected?.generation,
        expected?.revision,
        expected && escaped(expected.writer),
        isWhole,
        removes,
        named,
      );
      return row;
    }),
  );
  return { name: 'write', text: sql.WRITE, values: [JSON.stringify(rows)] };
}

class PostgresConnection implements SqlConnection {
  readonly id: string;
  readonly #sessions: Sessions;

  constructor(sessions: Sessions, id: string) {
    this.#sessions = sessions;
    this.id = id;
  }

  async read(keys: readonly StoredKey[], withFields: boolean): Promise<(StoredObject | undefined)[]> {
    const values = [JSON.stringify(keys.map(({ scope, id }) => [escaped(scope), escaped(id)]))];
    const query = withFields ? { name: 'read', text: sql.READ_WHOLE } : { name: 'heads', text: sql.READ_HEADS };
    return (await this.#sessions.read({ ...query, values })).map((row) =>
      row[0] === null ? undefined : objectOf(row),
    );
  }

  async holders(scope: string): Promise<string[]> {
    const rows = await this.#sessions.read({ name: 'holders', text: sql.HOLDERS, values: [escaped(scope)] });
    return rows.map(([holder]) => unescaped(holder));
  }

  async scan(scope: string, holder: string, after: string | undefined, limit: number): Promise<StoredObject[]> {
    const values = [escaped(scope), escaped(holder), after === undefined ? null : escaped(after), limit];
    return (await this.#sessions.read({ name: 'scan', text: sql.SCAN, values })).map(objectOf);
  }

  async write(groups: readonly (readonly StoreWrite[])[]): Promise<boolean[]> {
    const [[isSound, refused]] = await this.#sessions.write(writeQuery(groups));
    if (!isSound)
      throw unavailable(this.#sessions.name, "a session has lost its settings; use a pooler's session mode");
    const made = groups.map(() => true);
    for (const index of refused as number[]) made[index] = false;
    return made;
  }

  async renew({ holder, note }: StoreLease, ttlMs: number): Promise<StoreLease[]> {
    const values = [escaped(holder), hexOf(note), ttlMs];
    const rows = await this.#sessions.write({ name: 'renew', text: sql.RENEW, values });
    return rows.map(([holder, note]) => ({ holder: unescaped(holder), note: bytesOf(note) }));
  }

  async purge(nowMs: number): Promise<void> {
    await this.#sessions.write({ name: 'purge', text: sql.PURGE, values: [nowMs] });
  }

  close(): Promise<void> {
    return this.#sessions.close();
  }

  async *snapshot(): AsyncIterable<StoredObject[]> {
    const session = await this.#sessions.reserve();
    try {
      await session.ask({ text: sql.BEGIN_SNAPSHOT });
      const fetch = { text: `fetch ${PAGE_SIZE} from snapshot` };
      for (let rows = await session.ask(fetch); rows.length > 0; rows = await session.ask(fetch))
        yield rows.map(objectOf);
    } finally {
      session.end();
    }
  }

  async replace(check: (found: Occupancy) => void, pages: AsyncIterable<StoredObject[]>): Promise<void> {
    const session = await this.#sessions.reserve();
    try {
      await session.ask({ text: sql.BEGIN_REPLACE });
      const [[hasObjects, hasLeases]] = await session.ask({ text: sql.OCCUPANCY });
      check({ hasObjects: hasObjects === true, hasLeases: hasLeases === true });
      await session.ask({ text: 'delete from earshot_fields; delete from earshot_objects' });
      for await (const page of pages) {
        await session.ask(writeQuery(page.map((object) => [{ ...object, expected: undefined, isWhole: true }])));
      }
      await session.commit();
    } finally {
      session.end();
    }
  }
}

async function makeTables(sessions: Sessions, mayCreate: boolean): Promise<void> {
  const [[hasTables, encoding]] = await sessions.read({ text: sql.SURVEY });
  if (hasTables) return;
  if (!mayCreate) throw new EarshotError('invalid-argument', `${sessions.name} has none of Earshot's tables`);
  if (encoding !== 'UTF8') {
    throw new EarshotError('not-supported', `${sessions.name} has the encoding ${encoding}; make a database with UTF8`);
  }
  await sessions.write({ text: sql.CREATE }).catch((error) => {
    if (!ALREADY_MADE.includes(stateOf(error))) throw error;
  });
}

export async function openPostgres(url: string, mayCreate: boolean): Promise<SqlConnection> {
  const sessions = await Sessions.to(url);
  try {
    await makeTables(sessions, mayCreate);
    const [[format] = []] = await sessions.read({ text: 'select format from earshot_store' });
    if (typeof format !== 'number')
      throw new EarshotError('invalid-argument', `${sessions.name} has no format in earshot_store`);
    checkFormat(format, sessions.name);
    const [[id]] = await sessions.read({ text: 'select id from earshot_store' });
    return new PostgresConnection(sessions, id as string);
  } catch (error) {
    await sessions.close();
    if (!WRONG_SET_UP.test(stateOf(error))) throw error;
    const { cause } = error as Error;
    throw new EarshotError('invalid-argument', `${sessions.name} cannot be opened: ${messageOf(cause)}`, { cause });
  }
}
