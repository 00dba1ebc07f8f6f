// Content filters: how users write them, what they match, and how they travel.
import { checkObject, invalid, isPlainObject, unknownName } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import type { Reader, Writer } from '../codec/bytes.js';
import { malformed } from '../codec/malformed.js';
import {
  type AttrSource,
  checkScalar,
  readList,
  readScalar,
  readText,
  type Scalar,
  writeScalar,
} from '../codec/scalars.js';
import { checkName, checkText } from '../codec/text.js';
import { checkLimit, type Limits } from '../limits.js';

export interface Operators {
  gt?: number;
  gte?: number;
  lt?: number;
  lte?: number;
  in?: readonly Scalar[];
  not?: Scalar | readonly Scalar[];
  prefix?: string;
}

/** A conjunction. Per attribute: a value, `[low, high]` with both included, or operators. */
export type Filter = Readonly<Record<string, Scalar | readonly number[] | Operators>>;

/** What a filter asks of one attribute. Every range is closed: `gt` and `lt` become the neighbouring float. */
export interface Condition {
  readonly name: string;
  range?: [low: number, high: number];
  oneOf?: ReadonlySet<Scalar>;
  noneOf?: ReadonlySet<Scalar>;
  prefix?: string;
}

const OPERATORS = ['gt', 'gte', 'lt', 'lte', 'in', 'not', 'prefix'];
const CODE = 'invalid-filter';
/** The usual names of an attribute that is a longitude. */
export const LONGITUDE = /^(long?|lng|longitude)$/i;

export function between(name: string, low: number, high: number): Condition {
  return { name, range: [low, high] };
}

export function equalTo(name: string, ...values: Scalar[]): Condition {
  return { name, oneOf: new Set(values) };
}

export function parseFilter(filter: unknown, path: string, limits: Limits): Condition[] {
  const entries = Object.entries(checkObject(filter, path, CODE));
  checkLimit(limits, 'maxAttrs', entries.length, `${path}: conditions`);
  return entries.map(([name, value]) => {
    checkName(name, `${path}: attribute name`, limits, CODE);
    const at = `${path}.${name}`;
    if (Array.isArray(value)) return parseRange(name, value, at);
    if (isPlainObject(value)) return parseOperators(name, value, at, limits);
    return equalTo(name, checkScalar(value, at, limits, CODE));
  });
}

function isBound(value: unknown): value is number {
  return typeof value === 'number' && !Number.isNaN(value);
}

function parseRange(name: string, value: unknown[], path: string): Condition {
  const [low, high] = value;
  if (value.length !== 2 || !isBound(low) || !isBound(high)) {
    throw invalid(path, `a range is two numbers [low, high], got ${show(value)}; for a set, use { in: [...] }`, CODE);
  }
  if (low > high) {
    const hint = LONGITUDE.test(name) ? ', or to cross longitude 180, watch with bbox' : '';
    throw invalid(path, `the low end ${low} is above the high end ${high}; swap them${hint}`, CODE);
  }
  return between(name, low, high);
}

function parseOperators(name: string, operators: Record<string, unknown>, path: string, limits: Limits): Condition {
  const condition: Condition = { name };
  const entries = Object.entries(operators);
  if (entries.length === 0) throw invalid(path, `{} says nothing; use any of ${OPERATORS.join(', ')}`, CODE);
  for (const [operator, value] of entries) {
    const at = `${path}.${operator}`;
    if (!OPERATORS.includes(operator)) throw invalid(path, unknownName(operator, OPERATORS), CODE);
    if (operator === 'in') condition.oneOf = parseList(value, at, limits);
    else if (operator === 'not') condition.noneOf = parseList(Array.isArray(value) ? value : [value], at, limits);
    else if (operator === 'prefix') {
      if (typeof value !== 'string') throw invalid(at, `expected a string, got ${show(value)}`, CODE);
      condition.prefix = checkText(value, at, limits, CODE);
    } else {
      if (!isBound(value)) throw invalid(at, `expected a number, got ${show(value)}`, CODE);
      const [low, high] = condition.range ?? [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
      condition.range = operator.startsWith('g')
        ? [Math.max(low, operator === 'gt' ? nextUp(value) : value), high]
        : [low, Math.min(high, operator === 'lt' ? -nextUp(-value) : value)];
      if (condition.range[0] > condition.range[1]) throw invalid(path, 'no number lies between these bounds', CODE);
    }
  }
  return condition;
}

function parseList(values: unknown, path: string, limits: Limits): Set<Scalar> {
  if (!Array.isArray(values)) throw invalid(path, `expected a list of values, got ${show(values)}`, CODE);
  checkLimit(limits, 'maxListValues', values.length, `${path}: values`);
  return new Set(Array.from(values, (value) => checkScalar(value, path, limits, CODE)));
}

/** The least float above `value`. */
function nextUp(value: number): number {
  if (!Number.isFinite(value)) return value;
  if (value === 0) return Number.MIN_VALUE;
  const float = new Float64Array([value]);
  new BigInt64Array(float.buffer)[0] += value > 0 ? 1n : -1n;
  return float[0];
}

/** How far an event's `extent` widens it on the attribute `name`. */
export function widening(name: string, extent: number): number {
  return extent > 0 && (name === 'x' || name === 'y') ? extent : 0;
}

/** With an `extent`, the attributes `x` and `y` stand for a square of that half-width, and overlap is enough. */
export function matches(conditions: readonly Condition[], attrs: AttrSource, extent = 0): boolean {
  for (const { name, range, oneOf, noneOf, prefix } of conditions) {
    const value = attrs.get(name);
    if (value === undefined) return false;
    if (range !== undefined) {
      const wider = widening(name, extent);
      if (typeof value !== 'number' || value + wider < range[0] || value - wider > range[1]) return false;
    }
    if (oneOf?.has(value) === false || noneOf?.has(value)) return false;
    if (prefix !== undefined && !(typeof value === 'string' && value.startsWith(prefix))) return false;
  }
  return true;
}

const enum Has {
  Range = 1,
  OneOf = 2,
  NoneOf = 4,
  Prefix = 8,
}

export function writeFilter(writer: Writer, conditions: readonly Condition[]): void {
  writer.uint(conditions.length);
  for (const { name, range, oneOf, noneOf, prefix } of conditions) {
    const has =
      (range ? Has.Range : 0) |
      (oneOf ? Has.OneOf : 0) |
      (noneOf ? Has.NoneOf : 0) |
      (prefix === undefined ? 0 : Has.Prefix);
    writer.text(name).byte(has);
    if (range) writer.float(range[0]).float(range[1]);
    for (const values of [oneOf, noneOf]) {
      if (!values) continue;
      writer.uint(values.size);
      for (const value of values) writeScalar(writer, value);
    }
    if (prefix !== undefined) writer.text(prefix);
  }
}

export function readFilter(reader: Reader, limits: Limits): Condition[] {
  const readValues = (): Set<Scalar> =>
    new Set(readList(reader, limits, 'maxListValues', () => readScalar(reader, limits) ?? false));
  return readList(reader, limits, 'maxAttrs', () => {
    const condition: Condition = { name: readText(reader, limits) };
    const has = reader.byte();
    if (has & Has.Range) {
      condition.range = [reader.float(), reader.float()];
      if (!(condition.range[0] <= condition.range[1])) throw malformed('a range is empty');
    }
    if (has & Has.OneOf) condition.oneOf = readValues();
    if (has & Has.NoneOf) condition.noneOf = readValues();
    if (has & Has.Prefix) condition.prefix = readText(reader, limits);
    return condition;
  });
}
