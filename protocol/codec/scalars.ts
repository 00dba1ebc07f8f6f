// Attributes' values, which filters can match: how they are checked, written and read.
import { invalid } from '../../base/arguments.js';
import { type ErrorCode, show } from '../../base/errors.js';
import { checkLimit, type Limits } from '../limits.js';
import { type Reader, unzigzag, type Writer, zigzag } from './bytes.js';
import { malformed } from './malformed.js';
import { checkText } from './text.js';

/** The value of an attribute. */
export type Scalar = number | string | boolean;

/** Anything that filters can be matched against. */
export interface AttrSource {
  get(name: string): Scalar | undefined;
}

/** Whole numbers up to this size travel as varints, and so does the difference of any two. */
export const MAX_WHOLE = 2 ** 50;

export function isWhole(value: number): boolean {
  return Number.isInteger(value) && Math.abs(value) <= MAX_WHOLE;
}

export function checkScalar(value: unknown, path: string, limits: Limits, code?: ErrorCode): Scalar {
  if (typeof value === 'string') return checkText(value, path, limits, code);
  if (typeof value === 'boolean' || (typeof value === 'number' && Number.isFinite(value))) return value;
  throw invalid(path, `expected a finite number, a string or a boolean, got ${show(value)}`, code);
}

/** A scalar starts with a varint: one of these, or WHOLE plus the zigzag of a whole number. */
const enum Tag {
  Absent = 0,
  False = 1,
  True = 2,
  Text = 3,
  Float = 4,
  Whole = 5,
}

export function writeScalar(writer: Writer, value: Scalar | undefined): void {
  if (value === undefined) writer.byte(Tag.Absent);
  else if (typeof value === 'boolean') writer.byte(value ? Tag.True : Tag.False);
  else if (typeof value === 'string') writer.byte(Tag.Text).text(value);
  else if (isWhole(value) && !Object.is(value, -0)) writer.uint(Tag.Whole + zigzag(value));
  else writer.byte(Tag.Float).float(value);
}

export function readScalar(reader: Reader, limits: Limits): Scalar | undefined {
  const tag = reader.uint();
  if (tag >= Tag.Whole) return unzigzag(tag - Tag.Whole);
  if (tag === Tag.Text) return readText(reader, limits);
  if (tag !== Tag.Float) return tag === Tag.Absent ? undefined : tag === Tag.True;
  const value = reader.float();
  if (!Number.isFinite(value)) throw malformed('a number is not finite');
  return value;
}

export function readNumber(reader: Reader, limits: Limits): number | undefined {
  const value = readScalar(reader, limits);
  if (value !== undefined && typeof value !== 'number') throw malformed('expected a number');
  return value;
}

export function readText(reader: Reader, limits: Limits): string {
  const text = reader.text();
  checkLimit(limits, 'maxTextLength', text.length, 'text: length');
  return text;
}

/** A count, then that many items, with the count held to one of the limits. */
export function readList<T>(reader: Reader, limits: Limits, limit: keyof Limits, readItem: () => T): T[] {
  const count = reader.uint();
  checkLimit(limits, limit, count, 'list: length');
  const items: T[] = [];
  while (items.length < count) items.push(readItem());
  return items;
}
