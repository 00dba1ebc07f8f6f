// Export and import of a SQLite or PostgreSQL store, as JSON lines, for `earshot store`.
import { createWriteStream } from 'node:fs';
import { realpath, rename, rm, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { invalid } from '../base/arguments.js';
import { EarshotError, messageOf } from '../base/errors.js';
import { CHARACTER_SCOPE, type StoredObject } from '../protocol/world/store.js';
import { FIRST_LINE, lastLine, lineOf } from './backup/lines.js';
import { readExport } from './backup/reader.js';
import { openPostgres } from './postgres/connection.js';
import { checkPostgresUrl, isPostgresUrl } from './postgres.js';
import type { Occupancy, SqlConnection } from './sql/connection.js';
import { openSqlite } from './sqlite/connection.js';
import { checkSqlitePath } from './sqlite.js';

export interface Counts {
  characters: number;
  /** Live ones that are not characters. */
  objects: number;
  tombstones: number;
}

type Pages = AsyncIterable<StoredObject[]>;

/** `place` is a PostgreSQL URL, or the path of a SQLite file. */
export function openSql(place: string, mayCreate: boolean): Promise<SqlConnection> {
  return isPostgresUrl(place)
    ? openPostgres(checkPostgresUrl(place, 'store'), mayCreate)
    : openSqlite(checkSqlitePath(place, 'store'), mayCreate);
}

const noCounts = (): Counts => ({ characters: 0, objects: 0, tombstones: 0 });

async function* counting(pages: Pages, counts: Counts, signal: AbortSignal | undefined): Pages {
  for await (const page of pages) {
    signal?.throwIfAborted();
    for (const { head } of page) {
      counts[head.deletedMs !== 0 ? 'tombstones' : head.scope === CHARACTER_SCOPE ? 'characters' : 'objects']++;
    }
    yield page;
  }
}

/** The file is replaced only once the whole export is on the disk. */
export async function exportStore(place: string, file: string, signal?: AbortSignal): Promise<Counts> {
  const target = await realpath(file).catch(() => file);
  const partial = `${target}.${process.pid}.partial`;
  const counts = noCounts();
  const store = await openSql(place, false);
  async function* text(): AsyncIterable<string> {
    yield `${FIRST_LINE}\n`;
    for await (const page of counting(store.snapshot(), counts, signal)) yield `${page.map(lineOf).join('\n')}\n`;
    yield `${lastLine(counts.characters + counts.objects + counts.tombstones)}\n`;
  }
  try {
    // It has every player's private data, so it is for its owner's eyes only.
    await pipeline(text(), createWriteStream(partial, { mode: 0o600, flush: true }));
    await rename(partial, target);
    return counts;
  } catch (cause) {
    await rm(partial, { force: true });
    if (!Object(cause).syscall) throw cause;
    throw new EarshotError('write-failed', `${file} cannot be written (${messageOf(cause)})`, { cause });
  } finally {
    await store.close();
  }
}

/** All or nothing. The file is read through once before the store is opened, so a bad one does not even make the tables. */
export async function importStore(
  place: string,
  file: string,
  mayReplace: boolean,
  signal?: AbortSignal,
): Promise<Counts> {
  const found = await stat(file).catch(() => undefined);
  if (!found?.isFile())
    throw invalid(file, found ? 'expected a file, not a folder or a pipe' : 'there is no such file');
  for await (const _ of counting(readExport(file), noCounts(), signal));

  function check({ hasObjects, hasLeases }: Occupancy): void {
    if (hasLeases) {
      const message = 'Game servers are using the store. Stop them; the lease of one that crashed runs out by itself.';
      throw new EarshotError('refused', message);
    }
    if (hasObjects && !mayReplace) {
      throw new EarshotError('refused', 'The store has objects already. To delete them all first, add --replace.');
    }
  }
  const counts = noCounts();
  const store = await openSql(place, true);
  await store.replace(check, counting(readExport(file), counts, signal)).finally(() => store.close());
  return counts;
}
