// Finds a trace's separator, and splits its lines into fields.
import { CsvError, parse } from 'csv-parse/sync';
import { show } from '../../base/errors.js';
import { TraceFault } from './fault.js';
import { looksNumeric } from './numbers.js';
import { mean, sampleOf, share } from './stats.js';
import { isTimestamp } from './timestamps.js';
import type { TextRow } from './types.js';

/** In order of preference: commas and spaces also occur inside values. A space stands for any run of white space. */
export const SEPARATORS = { '\t': 'tabs', ';': 'semicolons', '|': 'bars', ',': 'commas', ' ': 'spaces' } as const;
export type Separator = keyof typeof SEPARATORS;

/** `#N/A` and its kin are a spreadsheet's failed cells, and must be reported as values. */
export const COMMENT_MARK = /^\s*(#(?!N\/A|[A-Z/0]+[!?])|%|\/\/)[#%/]*/;
/** Only separators, or the fence around a table pasted from Markdown. */
const EMPTY_ROW = /^([\s,;|"]*|```\w*\s*)$/;
/** Between spaces, a quoted text is one field, and so are a date with its time and a name with its unit. */
const SPACED_FIELD = /"([^"]*)"|\d{4}-\d\d-\d\d \d\d:\S+|\S+(?: [[(][a-zµ°/]+[\])])?/gi;
const CSV_OPTIONS = { trim: true, relax_quotes: true, relax_column_count: true, skip_empty_lines: true };

export function hasContent(line: string): boolean {
  return !EMPTY_ROW.test(line) && !COMMENT_MARK.test(line);
}

export function isValue(field: string): boolean {
  return looksNumeric(field) || isTimestamp(field);
}

/** The number of fields, less those that trailing separators add. */
export function filledWidth(fields: string[]): number {
  return fields.findLastIndex((field) => field !== '') + 1;
}

export function findSeparator(lines: string[]): Separator {
  const sample = sampleOf(lines.filter(hasContent), 40);
  const trials = (Object.keys(SEPARATORS) as Separator[]).map((separator) => {
    const rows = sample.map((line) => splitLine(line, separator)).filter((fields) => fields.some(isValue));
    const fit = share(rows, (fields) => fields.length >= 4 && fields.filter(isValue).length >= 2);
    const values = rows.length * (mean(rows.map((fields) => fields.filter(isValue).length)) || 0);
    return { separator, fit, values };
  });
  const most = trials.reduce((best, trial) => (trial.values > best.values ? trial : best));
  return (trials.find(({ fit, values }) => fit > 0.5 && values * 2 >= most.values) ?? most).separator;
}

/** Splits one line on trial: it may be prose, so bad quoting is not an error here. */
export function splitLine(line: string, separator: Separator): string[] {
  if (separator === ' ') return Array.from(line.replace(/\s#\s.*/, '').matchAll(SPACED_FIELD), (m) => m[1] ?? m[0]);
  try {
    return (parse(line, { ...CSV_OPTIONS, delimiter: separator })[0] ?? []).map((field) => field.trim());
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    return line.split(separator).map((field) => field.trim());
  }
}

/** The rows from `lines[start]` on, without comments and empty rows. */
export function splitRows(lines: string[], start: number, separator: Separator): TextRow[] {
  const body = lines.map((line, at) => (at >= start && hasContent(line) ? line : ''));
  if (separator === ' ') {
    return body.flatMap((text, at) => (text ? [{ line: at + 1, fields: splitLine(text, separator) }] : []));
  }
  const rows: TextRow[] = [];
  let linesRead = 0;
  const nextLine = (): number => {
    while (body[linesRead] === '') linesRead++;
    return linesRead + 1;
  };
  const quoteFault = (line: number): TraceFault =>
    new TraceFault(
      `the quotes in ${show(lines[line - 1])} do not pair up; close the quoted field or remove the quote`,
      line,
    );
  try {
    parse(body.join('\n'), {
      ...CSV_OPTIONS,
      delimiter: separator,
      on_record: (fields, info) => {
        const line = nextLine();
        // A field may hold a line break, but one that holds a whole row comes from a stray quote.
        const swallowsRow = (text: string): boolean => splitLine(text, separator).filter(isValue).length >= 3;
        if (info.lines > line && fields.some((field) => field.split('\n').slice(1).some(swallowsRow))) {
          throw quoteFault(line);
        }
        rows.push({ line, fields: fields.map((field) => field.trim()) });
        linesRead = info.lines;
        return null;
      },
    });
  } catch (error) {
    throw error instanceof CsvError ? quoteFault(nextLine()) : error;
  }
  return rows;
}
