// Summarises a column's values, for guessing its role.
import { share } from './stats.js';
import { holdsTimestamps, readTimestamps } from './timestamps.js';
import type { Column } from './types.js';

/** What a column's values say about it. A few bad cells do not change its kind. */
export interface Profile {
  column: Column;
  kind: 'whole' | 'fractional' | 'timestamp' | 'text' | 'sparse';
  /** The numbers, or seconds for timestamps. */
  values: number[];
  /** Equal cells have equal codes, from 0 to `distinct - 1`. */
  codes: number[];
  distinct: number;
}

export function profileOf(column: Column): Profile {
  const kind = kindOf(column);
  const values = kind === 'timestamp' ? readTimestamps(column) : column.numbers;
  const seen = new Map<string | number, number>();
  const codes = values.map((value, row) => {
    const key = Number.isNaN(value) ? column.cells[row] : value;
    if (!seen.has(key)) seen.set(key, seen.size);
    return seen.get(key) as number;
  });
  return { column, kind, values, codes, distinct: seen.size };
}

function kindOf(column: Column): Profile['kind'] {
  if (share(column.cells, (cell) => cell === '') > 0.5) return 'sparse';
  if (holdsTimestamps(column)) return 'timestamp';
  const numbers = column.numbers.filter(Number.isFinite);
  if (numbers.length * 2 < column.cells.length) return 'text';
  return share(numbers, Number.isInteger) > 0.9 ? 'whole' : 'fractional';
}

export function isNumeric({ kind }: Profile): boolean {
  return kind === 'whole' || kind === 'fractional';
}

/** Whether the column gives each row a number of its own, with none left out. */
export function numbersRows({ kind, distinct, values }: Profile): boolean {
  if (kind !== 'whole' || distinct < values.length) return false;
  return values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b)) === distinct - 1;
}

/** Whether rows that agree in `key` always agree in `profile`. */
export function dependsOnlyOn(profile: Profile, key: Profile): boolean {
  const codeByKey: number[] = new Array(key.distinct);
  return profile.codes.every((code, row) => {
    codeByKey[key.codes[row]] ??= code;
    return codeByKey[key.codes[row]] === code;
  });
}

/** The rows that repeat an earlier row's pair of values, up to `limit` of them. */
export function repeatedRows(a: Profile, b: Profile, limit: number): number[] {
  const seen = new Set<number>();
  const repeated: number[] = [];
  for (let row = 0; row < a.codes.length && repeated.length < limit; row++) {
    const pair = a.codes[row] * b.distinct + b.codes[row];
    if (seen.has(pair)) repeated.push(row);
    seen.add(pair);
  }
  return repeated;
}
