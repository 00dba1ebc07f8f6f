// Cuts a trace's lines into columns, and refuses rows of the wrong width.
import { show } from '../../base/errors.js';
import { TraceFault } from './fault.js';
import { looksNumeric, readNumbers } from './numbers.js';
import { readPreamble } from './preamble.js';
import { filledWidth, findSeparator, hasContent, SEPARATORS, type Separator, splitLine, splitRows } from './split.js';
import { mode } from './stats.js';
import type { Column, Placed, TextRow } from './types.js';

const MAX_COLUMNS = 1000;

/** A file cut into columns, before any has a role. */
export interface Table {
  separator: Separator;
  headerLine?: number;
  /** The lines above the data. */
  preamble: string[];
  columns: Column[];
}

export function readTable(lines: string[]): Table {
  const separator = findSeparator(lines);
  const { header, start } = readPreamble(lines, separator);
  // Files that were joined end to end repeat their header.
  const isHeader = ({ fields }: TextRow): boolean =>
    header?.fields.every((name, at) => name === (fields[at] ?? '')) ?? false;
  const rows = splitRows(lines, start, separator).filter((row) => !isHeader(row));
  const width = checkWidths(rows, header, lines, separator);

  const cells = Array.from({ length: width }, (_, index) => rows.map(({ fields }) => fields[index] ?? ''));
  const numbers = readNumbers(cells, separator === ';');
  const rowLines = rows.map(({ line }) => line);
  const columns = cells.map((_, index) => ({
    index,
    name: header?.fields[index] ?? '',
    cells: cells[index],
    lines: rowLines,
    numbers: numbers[index],
  }));
  return { separator, headerLine: header?.line, preamble: lines.slice(0, start), columns };
}

/** Where the first column holds names, a line such as `#7,12,3.5,4.5` may be a row as well as a comment. */
export function checkComments(lines: string[], { separator }: Table, { id, x, y }: Placed): void {
  if (!id || id.index > 0 || id.numbers.every(Number.isFinite)) return;
  const at = lines.findIndex((line) => {
    const fields = /^#[^\s#]/.test(line) && !hasContent(line) ? splitLine(line, separator) : [];
    return [x, y].every(({ index }) => looksNumeric(fields[index] ?? ''));
  });
  if (at < 0) return;
  throw new TraceFault(
    `${show(lines[at])} may be a row or a comment; quote the id, or put a space after the #`,
    at + 1,
  );
}

/** A field too few or too many shifts the rest into the wrong columns, so such a row is never read. */
function checkWidths(rows: TextRow[], header: TextRow | undefined, lines: string[], separator: Separator): number {
  const widest = rows.reduce((most, { fields }) => Math.max(most, fields.length), 0);
  const usual = mode(rows.map(({ fields }) => filledWidth(fields)));
  const width = header?.fields.length ?? mode(rows.map(({ fields }) => fields.length));
  const named = header ? filledWidth(header.fields) : 0;
  if (width > MAX_COLUMNS) {
    throw new TraceFault(`there are ${width} columns; write one row of frame, id, x and y per line`, rows[0].line);
  }
  for (const { line, fields } of rows) {
    const isShort = fields.length < Math.min(usual, width) || widest < named;
    const isLong = fields.length > width && filledWidth(fields) > Math.min(usual, width);
    if (!isShort && !isLong) continue;
    const found = `${show(lines[line - 1])} has ${fields.length} ${fields.length === 1 ? 'field' : 'fields'}`;
    const expected = header ? `the header on line ${header.line} has ${width}` : `other rows have ${width}`;
    const fix = isShort ? 'complete the row or remove it' : `quote values that contain ${SEPARATORS[separator]}`;
    throw new TraceFault(`${found}, but ${expected}; ${fix}`, line);
  }
  return width;
}
