import { copyFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { importStore } from '../../store/backup.js';
import { has, put, save } from '../../store/conformance/samples.js';
import { postgresStore, sqliteStore } from '../../store/index.js';
import { usePostgres } from '../support/postgres.js';
import { OBJECTS } from './format-1/objects.js';
import { newFile, open, unheld } from './stores.js';

const postgres = usePostgres();
const fixture = (name) => fileURLToPath(new URL(`./format-1/${name}`, import.meta.url));

async function expectWhole(store, objects) {
  await has(store, ...objects);
  const live = [];
  for (const scope of ['', 'main', 'crypt']) {
    for (const holder of await store.holders(scope)) live.push(...(await store.scan(scope, holder, undefined, 99)));
  }
  expect(live).toHaveLength(4);
  await put(store, ...live.map(({ head }) => save(head)));
}

test('a SQLite file of format 1 is opened whole, and can be written', async () => {
  const path = newFile();
  copyFileSync(fixture('game.db'), path);
  await expectWhole(await open(sqliteStore(path)), OBJECTS);
});

test.for(['SQLite', 'PostgreSQL'])('an export of format 1 is imported whole into %s', async (kind, context) => {
  const place = kind === 'SQLite' ? newFile() : (await postgres(context)).url;
  expect(await importStore(place, fixture('backup.jsonl'), false)).toEqual({
    characters: 2,
    objects: 2,
    tombstones: 1,
  });
  await expectWhole(await open((kind === 'SQLite' ? sqliteStore : postgresStore)(place)), unheld(OBJECTS));
});
