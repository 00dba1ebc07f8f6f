// Stored objects as rows of the tables, which SQLite and PostgreSQL lay out alike. `docs/stores.md` describes them.
import { EarshotError } from '../../base/errors.js';
import type { StoredField, StoredHead, StoredObject, StoredPart } from '../../protocol/world/store.js';

/** Of the tables, and of an export. A change to either raises it, and must go on reading `test/store/format-1/`. */
export const FORMAT = 1;

export function checkFormat(format: number, what: string): void {
  if (format <= FORMAT) return;
  const message = `${what} has format ${format}, and this Earshot reads only up to format ${FORMAT}; upgrade Earshot`;
  throw new EarshotError('not-supported', message);
}

/** The order of `rowOf`. The first two are the key. */
export const HEAD_COLUMNS = [
  ...['scope', 'id', 'generation', 'revision', 'writer', 'world', 'lineage', 'holder'],
  ...['born_ms', 'deleted_ms', 'expires_ms', 'version', 'type', 'x', 'y', 'z', 'heading', 'pinned'],
];

export type Cell = string | number | null;

/** Neither database's text holds a NUL or half a surrogate pair, so those and the backslash are written as `\uXXXX`. */
const UNSAFE = /[\0\\\p{Surrogate}]/gu;
/** Much quicker, and true of whole pairs too. */
const MAYBE_UNSAFE = /[\0\\\ud800-\udfff]/;

export function escaped(text: string): string {
  if (!MAYBE_UNSAFE.test(text)) return text;
  return text.replace(UNSAFE, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function unescaped(cell: unknown): string {
  return (cell as string).replace(/\\u([0-9a-f]{4})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
}

/**
 * JSON loses -0 and NaN, and SQLite's binding cuts off the fraction of a number that is less than epsilon above a whole
 * one, so that -0.9999999999999999 becomes 0. Those travel as the text that `Number` reads.
 */
export function numberCell(value: number): number | string {
  if (Object.is(value, -0)) return '-0';
  return Number.isInteger(value) || value - Math.floor(value) >= Number.EPSILON ? value : String(value);
}

export function rowOf(head: StoredHead): Cell[] {
  return [
    escaped(head.scope),
    escaped(head.id),
    head.generation,
    head.revision,
    escaped(head.writer),
    escaped(head.world),
    escaped(head.lineage),
    escaped(head.holder),
    head.bornMs,
    head.deletedMs,
    head.expiresMs,
    head.version,
    escaped(head.type),
    numberCell(head.x),
    numberCell(head.y),
    head.z === undefined ? null : numberCell(head.z),
    numberCell(head.heading),
    Number(head.pinned),
  ];
}

export const hexOf = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex');

/** A copy, since a small Buffer is a view of a pool. */
export const bytesOf = (hex: unknown): Uint8Array => new Uint8Array(Buffer.from(hex as string, 'hex'));

function fieldsOf(json: unknown): StoredField[] {
  const triples: [StoredPart, string, string][] = json ? JSON.parse(json as string) : [];
  return triples.map(([part, name, hex]) => ({ part, name: unescaped(name), value: bytesOf(hex) }));
}

/** From the head's columns, and after them, if they were asked for, the fields as JSON: `[[part, name, hex], ...]`. */
export function objectOf(row: readonly unknown[]): StoredObject {
  const head: StoredHead = {
    scope: unescaped(row[0]),
    id: unescaped(row[1]),
    generation: Number(row[2]),
    revision: Number(row[3]),
    writer: unescaped(row[4]),
    world: unescaped(row[5]),
    lineage: unescaped(row[6]),
    holder: unescaped(row[7]),
    bornMs: Number(row[8]),
    deletedMs: Number(row[9]),
    expiresMs: Number(row[10]),
    version: Number(row[11]),
    type: unescaped(row[12]),
    x: Number(row[13]),
    y: Number(row[14]),
    z: row[15] === null ? undefined : Number(row[15]),
    heading: Number(row[16]),
    pinned: Boolean(row[17]),
  };
  return { head, fields: fieldsOf(row[18]) };
}
