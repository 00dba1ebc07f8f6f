// What the rules of `checkStore` write, and how they compare what comes back.
import { deepStrictEqual } from 'node:assert';
import { pack } from '../../protocol/codec/pack.js';
import type {
  StoreConnection,
  StoredField,
  StoredHead,
  StoredObject,
  StoredPart,
  StoreWrite,
} from '../../protocol/world/store.js';

/** What a rule is given. */
export interface Trial {
  /** A connection to the store under test, which is closed when the rule ends. */
  open(): Promise<StoreConnection>;
  /** A connection to a second store. */
  openOther(): Promise<StoreConnection>;
  /** No other rule writes to it. */
  readonly scope: string;
}

export type Rules = Record<string, (trial: Trial) => Promise<void>>;

export function head(scope: string, id: string, changes: Partial<StoredHead> = {}): StoredHead {
  return {
    ...{
      scope,
      id,
      generation: 1,
      revision: 2,
      writer: 'writer',
      world: 'world',
      lineage: 'lineage',
      holder: 'holder',
    },
    ...{ bornMs: 1_700_000_000_001, deletedMs: 0, expiresMs: 0, version: 3, type: 'chest' },
    ...{ x: 4, y: 5, z: undefined, heading: 6, pinned: false },
    ...changes,
  };
}

/** With no value, it removes the field. */
export const field = (name: string, value?: unknown, part: StoredPart = 'props'): StoredField => ({
  part,
  name,
  value: pack(value),
});

export function create(head: StoredHead, ...fields: StoredField[]): StoreWrite {
  return { head, fields, expected: undefined, isWhole: true };
}

/** The next revision. */
export function save(from: StoredHead, changes: Partial<StoredHead> = {}, ...fields: StoredField[]): StoreWrite {
  const { generation, revision, writer } = from;
  const next = { ...from, revision: revision + 1, ...changes };
  return { head: next, fields, expected: { generation, revision, writer }, isWhole: false };
}

export function bury(from: StoredHead, expiresMs: number): StoreWrite {
  return { ...save(from, { deletedMs: 1_700_000_000_002, expiresMs }), isWhole: true };
}

/** Writes each in a group of its own, and requires that all are made. */
export async function put(store: StoreConnection, ...writes: StoreWrite[]): Promise<void> {
  deepStrictEqual(
    await store.write(writes.map((write) => [write])),
    writes.map(() => true),
  );
}

/** The order of fields, and whether bytes are a Buffer, make no difference. */
function comparable(object: StoredObject | undefined): unknown {
  const fields = object?.fields.map(({ part, name, value }) =>
    JSON.stringify([part, name, Buffer.from(value).toString('hex')]),
  );
  return object && { head: { ...object.head, z: object.head.z }, fields: fields?.sort() };
}

export function same(
  found: readonly (StoredObject | undefined)[],
  wanted: readonly (StoredObject | undefined)[],
): void {
  deepStrictEqual(found.map(comparable), wanted.map(comparable));
}

/** Requires that the store has exactly these under their keys. */
export async function has(store: StoreConnection, ...objects: StoredObject[]): Promise<void> {
  const keys = objects.map(({ head: { scope, id } }) => ({ scope, id }));
  same(await store.read(keys, true), objects);
}

/** Text that no compression shortens, of three bytes a character in UTF-8. */
function noise(length: number): string {
  let state = 1;
  return Array.from({ length }, () => {
    state = (state * 48271) % 2147483647;
    return String.fromCharCode(0x1000 + (state % 0xb000));
  }).join('');
}

/** Many are alike in all but what a database may drop, fold or take for an escape. */
export const TEXTS = [
  ...[
    'a',
    'A',
    'a ',
    ' a',
    'a\0',
    'a\0b',
    'a\0c',
    '\0',
    '\ufeffa',
    'a\r\n',
    'a.b',
    '\u00e9',
    'e\u0301',
    '1',
    '1.0',
    '01',
  ],
  ...[
    "'); drop table objects; --",
    '"{a,b}"',
    '%_',
    '$1 ?',
    '\\',
    '\\\\',
    '\\u0000',
    '\\x00',
    'null',
    'NULL',
    '__proto__',
  ],
  ...['🗡️', '🛡️', '\ud83d', '\udde1', '\ufffd', '\uffff', `${noise(4095)}a`, `${noise(4095)}b`],
];

export const DOUBLES = [
  ...[
    0,
    0.1 + 0.2,
    1 / 3,
    1 + Number.EPSILON,
    1 - Number.EPSILON / 2,
    Math.sin(Math.PI),
    1e-15,
    1e-310,
    Number.MIN_VALUE,
  ],
  ...[2 ** 31, 2 ** 53 + 2, 2 ** 63, 1e21, Number.MAX_VALUE],
].flatMap((n) => [n, -n]);
