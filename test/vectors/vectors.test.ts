// `sdks/vectors/` is what today's code gives. `WRITE_VECTORS=1 npx vitest run test/vectors` writes it anew.
import { execSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { Reader } from '../../protocol/codec/bytes.js';
import { Down, Up } from '../../protocol/messages.js';
import { Other } from '../../protocol/pubsub/records.js';
import { CallType } from '../../protocol/world/calls.js';
import { JoinKind, WorldNews } from '../../protocol/world/membership.js';
import { NoticeKind } from '../../protocol/world/notices.js';
import { messagesFrom, worldMessages } from './messages.js';
import { derived, events, filters, types, watches } from './parts.js';
import { record } from './recording.js';
import { records } from './runs.js';

const FOLDER = new URL('../../sdks/vectors/', import.meta.url);
const FILES = ['derived', 'events', 'filters', 'from-broker', 'from-node', 'records', 'types', 'watches', 'worlds'];
const generated: Record<string, string> = {};

function inJson(this: object, key: string, json: unknown): unknown {
  const value = this[key];
  if (value instanceof Uint8Array) {
    const hex = Buffer.from(value).toString('hex');
    return key === 'hex' ? hex : { $bytes: hex };
  }
  if (value instanceof Date) return { $date: value.getTime() };
  if (value instanceof Map) return Object.fromEntries(value);
  if (value instanceof Set) return [...value];
  if (Object.is(value, -0)) return { $number: '-0' };
  return typeof value === 'number' && !Number.isFinite(value) ? { $number: String(value) } : json;
}

const shipped = (file: string) => JSON.parse(readFileSync(new URL(`${file}.json`, FOLDER), 'utf8'));
/** The members of an enum, without its map from numbers back to names. */
const membersOf = (all: object) => Object.entries(all).filter(([name]) => Number.isNaN(Number(name)));

beforeAll(async () => {
  const recorded = await record();
  const vectors = {
    ...{
      derived: derived(),
      events: events(),
      filters: filters(),
      records: records(),
      types: types(),
      watches: watches(),
    },
    'from-broker': messagesFrom(recorded, false),
    'from-node': messagesFrom(recorded, true),
    worlds: worldMessages(recorded),
  };
  for (const file of FILES) generated[file] = JSON.stringify(vectors[file], inJson);
  if (!process.env.WRITE_VECTORS) return;
  for (const file of FILES) writeFileSync(new URL(`${file}.json`, FOLDER), generated[file]);
  execSync('npx biome format --write .', { cwd: FOLDER });
});

it.each(FILES)('%s.json is up to date', (file) => {
  expect(shipped(file), 'if the change is meant: WRITE_VECTORS=1 npx vitest run test/vectors').toEqual(
    JSON.parse(generated[file]),
  );
});

it('the folder has no other file', () => {
  expect(readdirSync(FOLDER).sort()).toEqual(FILES.map((file) => `${file}.json`));
});

it.each([
  ['from-node', Up],
  ['from-broker', Down],
])('%s.json has every op', (file, ops) => {
  const found = shipped(file).map(({ kind, hex }) => [kind, Number.parseInt(hex.slice(0, 2), 16)]);
  expect(Object.fromEntries(found)).toEqual(Object.fromEntries(membersOf(ops)));
});

it('there is a vector of every record, and of every kind of call, notice, join and news', () => {
  const valuesOf = (file: string, kind: string) =>
    shipped(file).flatMap((each) => (each.kind === kind ? each.value : []));
  const calls = shipped('worlds')
    .map(({ value }) => value.event ?? value.envelope?.event)
    .flatMap((event) => (event?.topic.startsWith('$call') ? [event.data] : []));
  const all = shipped('records').flatMap(({ frames }) => frames.flatMap(({ value }) => value.records));
  const lacking = (members: object, found: unknown[]) =>
    membersOf(members).filter(([, value]) => !found.includes(value));
  expect([
    ...membersOf(Other).filter(([name]) => !all.some(({ record }) => record === name)),
    ...lacking(
      CallType,
      calls.map(([type]) => type),
    ),
    ...lacking(
      NoticeKind,
      calls.map(([, , kind]) => kind),
    ),
    ...lacking(
      JoinKind,
      valuesOf('from-node', 'Join').map(({ kind }) => kind),
    ),
    ...lacking(
      WorldNews,
      valuesOf('from-broker', 'World').map(({ data }) => data[0]),
    ),
  ]).toEqual([]);
});

it('every flag of a watch and of an event is set in some vector', () => {
  const flagsIn = (file: string) =>
    shipped(file).reduce((all, { hex }) => all | new Reader(Buffer.from(hex, 'hex')).uint(), 0);
  const flagsOf = (source: string) => {
    const [, body] =
      /enum Flag {(.*?)}/s.exec(readFileSync(new URL(`../../protocol/pubsub/${source}`, import.meta.url), 'utf8')) ??
      [];
    return [...body.matchAll(/= (\d+)/g)].reduce((all, [, bit]) => all | Number(bit), 0);
  };
  expect([flagsIn('watches'), flagsIn('events')]).toEqual([flagsOf('watch-spec.ts'), flagsOf('events.ts')]);
});
