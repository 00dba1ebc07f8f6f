import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DatabaseSync } from '@photostructure/sqlite';
import { expect, onTestFinished, test } from 'vitest';
import { create, field, has, head, put, save } from '../../store/conformance/samples.js';
import { sqliteStore } from '../../store/index.js';
import { openSqlite, SqliteConnection } from '../../store/sqlite/connection.js';
import { SqliteThread } from '../../store/sqlite/thread.js';
import { eventually } from '../cli/earshot.js';
import { PAIR, SAVING, withStore } from './processes.js';
import { failureOf, newFile, open } from './stores.js';

function exec(path, sql) {
  const database = new DatabaseSync(path);
  database.exec(sql);
  database.close();
}

test('making a store opens nothing, and opening it makes one file in WAL mode', async () => {
  const path = newFile(`it's 100% "my" game?.db`);
  const store = sqliteStore(path);
  expect(existsSync(path)).toBe(false);
  await (await open(store)).close();
  expect(readdirSync(dirname(path))).toEqual([`it's 100% "my" game?.db`]);
  // The file format's write and read versions.
  expect([...readFileSync(path).subarray(18, 20)]).toEqual([2, 2]);
});

test.each([
  [
    'text',
    (path) => writeFileSync(path, 'gold=5\n'.repeat(99)),
    'invalid-argument',
    'is not an Earshot store: it is no SQLite file',
  ],
  [
    "another program's database",
    (path) => exec(path, 'create table users (id)'),
    'invalid-argument',
    "another program's tables",
  ],
  [
    'a newer format',
    (path) => exec(path, 'create table earshot_store (format); insert into earshot_store values (2)'),
    'not-supported',
    'has format 2, and this Earshot reads only up to format 1',
  ],
])('a file with %s is refused, and left as it is', async (_, make, code, message) => {
  const path = newFile();
  make(path);
  const before = readFileSync(path);
  const error = await failureOf(open(sqliteStore(path)));
  expect(error).toMatchObject({ code, message: expect.stringContaining(message) });
  expect(error.message).toContain(path);
  expect(readFileSync(path)).toEqual(before);
});

test('a path that cannot be a store is named', async () => {
  const missing = newFile('saves');
  await expect(open(sqliteStore(join(missing, 'game.db')))).rejects.toThrow(`the folder ${missing} does not exist`);
  await expect(open(sqliteStore(dirname(missing)))).rejects.toThrow('it is a folder');
  expect(() => sqliteStore(undefined)).toThrow('sqliteStore.path: expected the path of a file, got undefined');
  expect(() => sqliteStore(':memory:')).toThrow('use memoryStore()');
  expect(() => sqliteStore('postgres://game:secret@127.0.0.1/game')).toThrow(/^(?!.*secret).*got an address/);
});

test('a full file gives store-full, keeps nothing of that call, and takes writes again when there is room', async () => {
  const path = newFile();
  await (await openSqlite(path, true)).close();
  const thread = new SqliteThread(path);
  const store = new SqliteConnection(thread, '');
  onTestFinished(() => store.close());
  const writes = [
    create(head('main', 'small')),
    create(head('main', 'large'), field('bytes', new Uint8Array(500_000))),
  ];
  await thread.rows('bare', ['pragma max_page_count = 30']);
  await expect(put(store, ...writes)).rejects.toMatchObject({ code: 'store-full' });
  expect(await store.holders('main')).toEqual([]);
  await thread.rows('bare', ['pragma max_page_count = 1000']);
  await put(store, ...writes);
});

test('close finishes the calls that were made, and later ones are refused', async () => {
  const path = newFile();
  const [store, write] = [await open(sqliteStore(path)), create(head('main', 'a'))];
  const made = store.write([[write]]);
  await store.close();
  expect(await made).toEqual([true]);
  await expect(store.holders('main')).rejects.toMatchObject({ code: 'store-unavailable' });
  await has(await open(sqliteStore(path)), write);
});

test('processes that start together on a new file lose no update, and exit by themselves once closed', async () => {
  const path = newFile();
  const counting = `
    await store.write([[create(head('main', 'a', { revision: 0 }))]]);
    for (let made = 0; made < 50; ) {
      const [found] = await store.read([{ scope: 'main', id: 'a' }], false);
      if ((await store.write([[save(found.head)]]))[0]) made++;
    }
    console.log(store.id);
    await store.close();`;
  const processes = Array.from({ length: 5 }, () => withStore('sqlite', path, counting));
  expect(await Promise.all(processes.map(({ ended }) => ended))).toEqual([0, 0, 0, 0, 0]);
  const store = await open(sqliteStore(path));
  expect(processes.flatMap(({ lines }) => lines)).toEqual(Array(5).fill(store.id));
  expect((await store.read(PAIR, false))[0].head.revision).toBe(250);
});

test('a process that is killed while it saves has lost nothing that was confirmed, and left no half group', async () => {
  const path = newFile();
  const { child, lines, ended } = withStore('sqlite', path, SAVING);
  await eventually(() => expect(lines.length).toBeGreaterThan(100));
  child.kill('SIGKILL');
  await ended;
  const [a, b] = await (await open(sqliteStore(path))).read(PAIR, false);
  expect(a.head.revision).toBeGreaterThanOrEqual(Number(lines.at(-1)));
  expect(b.head.revision).toBe(a.head.revision);
});

test('a process may exit with writes under way', async () => {
  const exiting = `
    for (let i = 0; i < 50; i++) store.write(Array.from({ length: 128 }, (_, n) => [create(head('main', i + ' ' + n))]));
    setTimeout(() => process.exit(7), 30);`;
  expect(await withStore('sqlite', newFile(), exiting).ended).toBe(7);
});

test('while another has the write lock, reads are answered, and writes are refused in time and never made', async () => {
  const path = newFile();
  const [store, first] = [await open(sqliteStore(path)), create(head('main', 'a'))];
  await put(store, first);
  // To the others, this is what a process that was stopped in the middle of a commit looks like.
  const other = new DatabaseSync(path);
  other.exec('begin immediate');
  const order = [];
  const calls = [store.write([[save(first.head)]]), store.write([[create(head('main', 'b'))]]), store.purge(0)];
  const failures = Promise.all(calls.map((call) => failureOf(call).finally(() => order.push('write'))));
  await has(store, first);
  order.push('read');
  expect(await failures).toMatchObject(
    Array(3).fill({ code: 'store-unavailable', message: expect.stringContaining('locked') }),
  );
  expect(order[0]).toBe('read');
  const waiting = store.write([[save(first.head, { x: 9 })]]);
  setTimeout(() => other.close(), 50);
  expect(await waiting).toEqual([true]);
  expect(await store.read(PAIR, false)).toMatchObject([{ head: { x: 9 } }, undefined]);
});
