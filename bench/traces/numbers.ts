// Reads numbers as people write them, with a decimal point or comma and marks between thousands.
import { cellFault } from './fault.js';
import type { Column } from './types.js';

const PLAIN = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const DECIMAL_COMMA = /^[+-]?\d*,\d+(e[+-]?\d+)?$/i;
/** `1,234` or `1.234`: a fraction in one country and a thousand in the next. */
const TWO_WAY = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/;
const GROUPED = /^[+-]?[1-9]\d{0,2}([.,' \u2019\u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?$/;

interface Spelling {
  /** For an ambiguous number such as `1,234`, its value as a fraction. */
  value: number;
  decimalMark?: string;
  groupMark?: string;
  twoWayMark?: string;
}

function spell(cell: string): Spelling {
  const text = cell.replaceAll('\u2212', '-');
  const twoWayMark = TWO_WAY.exec(text)?.[1];
  if (twoWayMark) return { value: Number(text.replace(',', '.')), twoWayMark };
  if (PLAIN.test(text)) return { value: Number(text), decimalMark: text.includes('.') ? '.' : undefined };
  if (DECIMAL_COMMA.test(text)) return { value: Number(text.replace(',', '.')), decimalMark: ',' };
  const [, groupMark, decimalMark] = GROUPED.exec(text) ?? [];
  if (!groupMark) return { value: Number.NaN };
  return { value: Number(text.replaceAll(groupMark, '').replace(',', '.')), groupMark, decimalMark };
}

/** Whether a cell stands where a number would, counting the spellings of NaN and infinity. */
export function looksNumeric(cell: string): boolean {
  return !Number.isNaN(spell(cell).value) || /^[+-]?(nan|inf|infinity)$/i.test(cell);
}

/**
 * The numbers of each column. An ambiguous number is settled by the rest of its column, else by the rest of the file,
 * else by `commaIsDecimal`. One that stays open becomes NaN, and `requireNumbers` explains it.
 */
export function readNumbers(columns: string[][], commaIsDecimal: boolean): number[][] {
  const marks = columns.map(marksOf);
  const inFile = new Set(marks.flatMap(({ decimal }) => [...decimal]));

  return columns.map((cells, index) =>
    cells.map((cell) => {
      const { value, twoWayMark: mark } = spell(cell);
      const own = marks[index];
      if (!mark) return value;
      if (own.group.has(mark)) return Math.round(value * 1000);
      if (own.decimal.size > 0) return own.decimal.has(mark) ? value : Number.NaN;
      if (inFile.size > 0) return inFile.has(mark) ? value : Math.round(value * 1000);
      return mark === '.' || commaIsDecimal ? value : Number.NaN;
    }),
  );
}

interface Marks {
  decimal: Set<string>;
  group: Set<string>;
}

function marksOf(cells: string[]): Marks {
  const marks: Marks = { decimal: new Set(), group: new Set() };
  for (const cell of cells) {
    const { decimalMark, groupMark } = spell(cell);
    if (decimalMark) marks.decimal.add(decimalMark);
    if (groupMark) marks.group.add(groupMark);
  }
  return marks;
}

/** The numbers of a column that must hold nothing else. */
export function requireNumbers(column: Column, purpose: string): number[] {
  const row = column.numbers.findIndex((value) => !Number.isFinite(value));
  if (row < 0) return column.numbers;
  const cell = column.cells[row];
  if (spell(cell).twoWayMark) {
    throw cellFault(column, row, 'which may be a fraction or thousands; use decimal points and no thousands marks');
  }
  throw cellFault(column, row, `but ${purpose} must be a finite number; correct the value or remove the row`);
}
