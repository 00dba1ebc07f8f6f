import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { pack } from '../../protocol/codec/pack.js';
import { fieldFromJson, fieldToJson } from '../../store/backup/values.js';
import { exportStore, importStore } from '../../store/backup.js';
import { create, DOUBLES, field, has, head, put, same, save, TEXTS } from '../../store/conformance/samples.js';
import { postgresStore, sqliteStore } from '../../store/index.js';
import { openPostgres } from '../../store/postgres/connection.js';
import { openSqlite } from '../../store/sqlite/connection.js';
import { run, scratchFile } from '../cli/earshot.js';
import { usePostgres } from '../support/postgres.js';
import { OBJECTS } from './format-1/objects.js';
import { asWrites, failureOf, newFile, open, unheld } from './stores.js';

const postgres = usePostgres();
const SAMPLE = readFileSync(new URL('./format-1/backup.jsonl', import.meta.url), 'utf8');
const LINES = SAMPLE.trimEnd().split('\n');
const fileOf = (content) => scratchFile('backup.jsonl', content);
const many = (count) => Array.from({ length: count }, (_, i) => create(head('main', `many-${i}`), field('n', i)));

test('a value is plain JSON where it can be, and always gives back its bytes', () => {
  const shown = (value) => JSON.stringify(fieldToJson(pack(value)));
  expect(shown({ gold: 5, items: ['rope', null] })).toBe('{"gold":5,"items":["rope",null]}');
  expect(shown([-0, Uint8Array.of(1), new Date(0)])).toBe(
    '[{"$number":"-0"},{"$bytes":"AQ=="},{"$date":"1970-01-01T00:00:00.000Z"}]',
  );
  const key = fc.constantFrom('$bytes', '$date', '$number', '$msgpack', 'NaN', 'AQ==', '1', 'a');
  const values = fc.anything({
    key,
    values: [key, fc.double(), fc.date({ noInvalidDate: true }), fc.uint8Array(), fc.constantFrom(...TEXTS)],
  });
  const property = fc.property(fc.oneof(values.map(pack), fc.uint8Array({ minLength: 1 })), (bytes) => {
    const text = Buffer.from(JSON.stringify(fieldToJson(bytes))).toString();
    expect(Buffer.compare(fieldFromJson(JSON.parse(text)), bytes)).toBe(0);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('a date may have any zone, but must have one', () => {
  for (const $date of ['2027-01-01 09:30:00Z', '2027-01-01T15:00+05:30', '2026-12-31T23:30:00.000-1000']) {
    expect(fieldToJson(fieldFromJson({ $date }))).toEqual({ $date: '2027-01-01T09:30:00.000Z' });
  }
  for (const date of [new Date(-8.64e15), new Date(8.64e15), new Date('0001-01-01')]) {
    expect(fieldToJson(pack(date))).toEqual({ $date: date.toISOString() });
  }
  for (const $date of ['2027-01-01T09:30:00', '01/02/2027', 0])
    expect(() => fieldFromJson({ $date })).toThrow('$date must be');
});

test('a store goes from SQLite to PostgreSQL and back with nothing changed but its holders and its id', async (context) => {
  const [first, url, last] = [newFile(), await (await postgres(context)).createDatabase(), newFile()];
  const objects = [
    ...OBJECTS,
    ...many(1100),
    ...TEXTS.map((text) => create(head(text, text, { type: text, lineage: text }), field(text, text))),
    ...DOUBLES.map((n, i) => create(head('numbers', `${i}`, { x: n, z: n }), field('n', n))),
  ];
  const source = await open(sqliteStore(first));
  await put(source, ...asWrites(objects));
  await source.renew({ holder: 'holder', note: new Uint8Array(1) }, 60_000);
  const [a, b] = [newFile('a.jsonl'), newFile('b.jsonl')];
  const counts = { characters: 2, objects: objects.length - 3, tombstones: 1 };
  expect([await exportStore(first, a), await importStore(url, a, false)]).toEqual([counts, counts]);
  expect([await exportStore(url, b), await importStore(last, b, false)]).toEqual([counts, counts]);
  expect(readFileSync(b, 'utf8')).toBe(readFileSync(a, 'utf8'));
  const copy = await open(sqliteStore(last));
  await has(copy, ...unheld(objects));
  expect(copy.id).not.toBe(source.id);
});

describe.each(['SQLite', 'PostgreSQL'])('on %s', (kind) => {
  async function prepared(context, writes) {
    const place = kind === 'SQLite' ? newFile() : await (await postgres(context)).createDatabase();
    const store = await open((kind === 'SQLite' ? sqliteStore : postgresStore)(place));
    await put(store, ...writes);
    const bulk = await (kind === 'SQLite' ? openSqlite : openPostgres)(place, false);
    onTestFinished(() => bulk.close());
    return { place, store, bulk };
  }

  test('a snapshot is of one moment, and holds up no write', async (context) => {
    const writes = many(1200);
    const { store, bulk } = await prepared(context, writes);
    let latest = writes;
    const seen = [];
    for await (const page of bulk.snapshot()) {
      seen.push(...page);
      latest = latest.map(({ head }) => save(head, {}, field('n', 'changed')));
      await put(store, ...latest);
    }
    expect(latest[0].head.revision).toBe(writes[0].head.revision + 3);
    same(
      seen,
      writes.toSorted((a, b) => (a.head.id < b.head.id ? -1 : 1)),
    );
  });

  test('import refuses a store that is in use, and one with objects unless told to replace them', async (context) => {
    const old = [create(head('main', 'old')), create(head('', 'ann'), field('stale', 1))];
    const { place, store } = await prepared(context, old);
    const [file, lease] = [fileOf(SAMPLE), { holder: 'holder', note: new Uint8Array(0) }];
    await expect(importStore(place, file, false)).rejects.toThrow('add --replace');
    await store.renew(lease, 60_000);
    await expect(importStore(place, file, true)).rejects.toThrow('Game servers are using the store');
    await has(store, ...old);
    await store.renew(lease, 0);
    await importStore(place, file, true);
    await has(store, ...unheld(OBJECTS));
    expect(await store.read([old[0].head], false)).toEqual([undefined]);
  });

  test('an import that fails halfway changes nothing', async (context) => {
    const old = create(head('main', 'old'), field('gold', 1));
    const { store, bulk } = await prepared(context, [old]);
    async function* pages() {
      yield unheld(many(10));
      throw new Error('the disk has gone');
    }
    await expect(bulk.replace(() => {}, pages())).rejects.toThrow('the disk has gone');
    await has(store, old);
    expect(await store.holders('main')).toEqual(['holder']);
    await put(store, save(old.head));
  });
});

const edited = (from, to) => SAMPLE.replace(from, to);

test.each([
  ['is empty', '\n', ': it is empty'],
  ['has no first line', LINES.slice(1).join('\n'), ', line 1: this is no export of a store'],
  [
    'has a newer format',
    `${LINES[0].replace('1', '2')}\n{"new":1}`,
    ' has format 2, and this Earshot reads only up to format 1',
  ],
  ['ends after a whole line', LINES.slice(0, 4).join('\n'), ', line 4: the file is cut short'],
  ['ends within a line', LINES.slice(0, 3).join('\n').slice(0, -9), ', line 3: it is not a whole line of JSON'],
  ['has lost a line', LINES.toSpliced(2, 1).join('\n'), ', line 6: it counts 5 objects, but the file has 4'],
  ['has a line twice', LINES.toSpliced(4, 0, '', LINES[1]).join('\n'), ', line 6: "ann" is on line 2 too'],
  ['is two exports', SAMPLE + SAMPLE, ', line 8: the export has ended already'],
  ['has a list for a line', LINES.with(2, '[]').join('\n'), ', line 3: the object: expected a plain object'],
  [
    'has a misspelt key',
    edited('"private"', '"privat"'),
    ', line 2: the object: "privat" is unknown; did you mean "private"?',
  ],
  [
    'lacks a key',
    edited('"generation":7,', ''),
    ', line 2: generation: expected a whole number of 0 or more, got undefined',
  ],
  ['has text for a number', edited('12.5', '"12.5"'), ', line 2: x: expected a finite number, got "12.5"'],
  ['lets a live object expire', edited('"expiresMs":0', '"expiresMs":5'), ', line 2: expiresMs: expected 0'],
  ['has a bad date', edited('2027-01-01T', '2027-02-31T'), ', line 2: private.seen: $date must be a time'],
  ['has bad bytes', edited('AAH+/w==', 'AAH?'), ', line 6: props.seal: $bytes must be base64'],
  ['has a key that hosts refuse', edited('"damage"', '"__proto__"'), ', line 2: private.items: '],
  ['is Latin-1', Buffer.from(edited('Ann', 'Zoë'), 'latin1'), ', line 2: it is not UTF-8 text'],
  ['is UTF-16', Buffer.from(`\ufeff${SAMPLE}`, 'utf16le'), ', line 1: it is not UTF-8 text'],
])('a file that %s is refused, and no store is made', async (_, content, message) => {
  const [path, file] = [newFile(), fileOf(content)];
  expect((await failureOf(importStore(path, file, true))).message).toContain(file + message);
  expect(existsSync(path)).toBe(false);
});

test('a file with a byte-order mark, CRLF, blank lines and no last line end reads like a clean one', async () => {
  const path = newFile();
  await importStore(path, fileOf(`\ufeff${LINES.join(' \r\n\r\n')}`), false);
  await has(await open(sqliteStore(path)), ...unheld(OBJECTS));
});

test('an export that fails leaves the last one, and makes no store', async () => {
  const [path, file] = [newFile(), fileOf('the last export')];
  await expect(exportStore(path, file)).rejects.toThrow('there is no such file');
  expect(existsSync(path)).toBe(false);
  await put(await open(sqliteStore(path)), ...many(3));
  await expect(exportStore(path, file, AbortSignal.abort(new Error('stopped')))).rejects.toThrow('stopped');
  expect(readdirSync(dirname(file))).toEqual(['backup.jsonl']);
  expect(readFileSync(file, 'utf8')).toBe('the last export');
});

test('export makes no tables in a database that has none', async (context) => {
  const url = await (await postgres(context)).createDatabase();
  for (const _ of [1, 2]) await expect(exportStore(url, newFile())).rejects.toThrow("has none of Earshot's tables");
});

test('the commands report what they did, and refuse to write over a store', async () => {
  const [path, file, out] = [newFile(), fileOf(SAMPLE), newFile('out.jsonl')];
  const imported = await run(['store', 'import', path, file]);
  expect(imported).toMatchObject({
    code: 0,
    stdout: `Imported 2 characters, 2 objects and 1 tombstone from ${file}.\n`,
  });
  const [exported, again, over, overOther, swapped] = await Promise.all([
    run(['store', 'export', path, out, '--json']),
    run(['store', 'import', path, file]),
    run(['store', 'export', path, path]),
    run(['store', 'export', path, scratchFile('other.db', readFileSync(path))]),
    run(['store', 'import', file, 'postgres://game:hunter2@127.0.0.1/game']),
  ]);
  expect(exported.json()).toEqual({ file: out, characters: 2, objects: 2, tombstones: 1 });
  expect(readFileSync(out, 'utf8')).toBe(SAMPLE);
  expect(statSync(out).mode & 0o077).toBe(0);
  expect(again).toMatchObject({ code: 1, stderr: expect.stringContaining('add --replace') });
  expect(over).toMatchObject({ code: 2, stderr: expect.stringContaining('is the store itself') });
  expect(overOther).toMatchObject({ code: 2, stderr: expect.stringContaining('is a SQLite database') });
  expect(swapped).toMatchObject({ code: 2, stderr: expect.not.stringContaining('hunter2') });
  writeFileSync(file, edited('12.5', 'twelve'));
  expect(await run(['store', 'import', path, file, '--replace'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('line 2:'),
  });
  await has(await open(sqliteStore(path)), ...unheld(OBJECTS));
});
