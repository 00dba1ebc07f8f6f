// The lines of an export: a first with the format, one for each object or tombstone, and a last with their count.
import { checkBoolean, checkKeys, checkNumber, checkObject, invalid, isPlainObject } from '../../base/arguments.js';
import { messageOf, show } from '../../base/errors.js';
import { NO_HOLDER, type StoredField, type StoredHead, type StoredObject } from '../../protocol/world/store.js';
import { PARTS } from '../rules.js';
import { FORMAT } from '../sql/rows.js';
import { fieldFromJson, fieldToJson, fromJson, toJson } from './values.js';

export const FIRST_LINE = JSON.stringify({ earshot: 'store', format: FORMAT });

export const lastLine = (objects: number): string => JSON.stringify({ end: true, objects });

function text(value: unknown, key: string): string {
  if (typeof value !== 'string') throw invalid(key, `expected a string, got ${show(value)}`);
  return value;
}

function whole(value: unknown, key: string): number {
  if (Number.isSafeInteger(value) && (value as number) >= 0) return value as number;
  throw invalid(key, `expected a whole number of 0 or more, got ${show(value)}`);
}

/** In the order of a line. A holder is left out: no node that reads a backup has the object in memory. */
const HEAD: { [Key in Exclude<keyof StoredHead, 'holder'>]: (value: unknown, key: string) => StoredHead[Key] } = {
  scope: text,
  id: text,
  type: text,
  world: text,
  x: checkNumber,
  y: checkNumber,
  z: (value, key) => (value === undefined ? undefined : checkNumber(value, key)),
  heading: checkNumber,
  pinned: checkBoolean,
  version: checkNumber,
  lineage: text,
  generation: whole,
  revision: whole,
  writer: text,
  bornMs: checkNumber,
  deletedMs: checkNumber,
  expiresMs: checkNumber,
};
const HEAD_KEYS = Object.keys(HEAD) as (keyof typeof HEAD)[];
const KEYS = [...HEAD_KEYS, ...PARTS];

export function lineOf({ head, fields }: StoredObject): string {
  const line: Record<string, unknown> = Object.fromEntries(HEAD_KEYS.map((key) => [key, toJson(head[key])]));
  const sorted = fields.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  for (const part of PARTS) {
    const entries = sorted.filter((field) => field.part === part).map(({ name, value }) => [name, fieldToJson(value)]);
    if (entries.length > 0) line[part] = Object.fromEntries(entries);
  }
  return JSON.stringify(line);
}

function at<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw invalid(path, messageOf(error));
  }
}

export function objectIn(line: unknown): StoredObject {
  checkKeys(line, 'the object', KEYS);
  const json = line as Record<string, unknown>;
  const entries = HEAD_KEYS.map((key) => [
    key,
    HEAD[key](
      at(key, () => fromJson(json[key])),
      key,
    ),
  ]);
  const head: StoredHead = { ...Object.fromEntries(entries), holder: NO_HOLDER };
  if (head.id === '') throw invalid('id', 'it is empty');
  if (head.deletedMs === 0 && head.expiresMs !== 0) throw invalid('expiresMs', 'expected 0, since deletedMs is 0');
  const fields = PARTS.flatMap((part) =>
    Object.entries(checkObject(json[part] ?? {}, part)).map(
      ([name, value]): StoredField => ({ part, name, value: at(`${part}.${name}`, () => fieldFromJson(value)) }),
    ),
  );
  return { head, fields };
}

/** The format, if this is a first line. */
export function formatIn(line: unknown): number | undefined {
  return isPlainObject(line) && line.earshot === 'store' ? whole(line.format, 'format') : undefined;
}

/** The count of objects, if this is a last line. */
export function countIn(line: unknown): number | undefined {
  return isPlainObject(line) && line.end === true ? whole(line.objects, 'objects') : undefined;
}
