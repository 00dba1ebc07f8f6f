// Finds where a trace's data begin, below any title, comments and header.
import { show } from '../../base/errors.js';
import { TraceFault } from './fault.js';
import { isUnitOrRule, roleOf } from './names.js';
import { COMMENT_MARK, filledWidth, hasContent, isValue, type Separator, splitLine } from './split.js';
import { mode, sampleOf, share } from './stats.js';
import type { TextRow } from './types.js';

const MAX_TITLE_LINES = 200;

/** What stands above the data. */
export interface Preamble {
  header?: TextRow;
  /** Index of the first line of data. */
  start: number;
}

export function readPreamble(lines: string[], separator: Separator): Preamble {
  const content = lines.flatMap((text, at) => (hasContent(text) ? [at] : []));
  const fieldsAt = (at: number): string[] => splitLine(lines[at], separator);
  const sample = sampleOf(content, 40)
    .map(fieldsAt)
    .filter((fields) => fields.filter(isValue).length >= 2);
  const width = mode(sample.map(filledWidth));
  const numeric = Array.from({ length: width ?? 0 }, (_, column) => column).filter(
    (column) => share(sample, (fields) => isValue(fields[column] ?? '')) >= 0.5,
  );
  const valuesIn = (fields: string[]): number => numeric.filter((column) => isValue(fields[column] ?? '')).length;
  const isRow = (fields: string[]): boolean => valuesIn(fields) >= Math.max(2, numeric.length / 2);
  const first = content.slice(0, MAX_TITLE_LINES).find((at) => isRow(fieldsAt(at)));
  if (first === undefined) throw noRows(lines, content);

  const above = content.filter((at) => at < first).map((at) => ({ line: at + 1, fields: fieldsAt(at) }));
  const isWordy = ({ fields }: TextRow): boolean => !fields.some(isValue) && !fields.every(isUnitOrRule);
  const header =
    above.findLast(({ fields }) => namesColumns(fields)) ??
    commentHeader(lines.slice(0, first), separator, width) ??
    above.findLast((row) => isWordy(row) && filledWidth(row.fields) === width && !isProse(row.fields, separator));

  // A damaged first row must be reported like any other, not passed over as a title.
  const isDamagedRow = ({ line, fields }: TextRow): boolean => {
    if (header && line <= header.line) return false;
    if (header && hasContent(lines[header.line - 1])) return !fields.every(isUnitOrRule);
    return valuesIn(fields) * 2 > numeric.filter((column) => column < filledWidth(fields)).length;
  };
  return { header, start: (above.find(isDamagedRow)?.line ?? first + 1) - 1 };
}

/** The bar is high enough that a sentence which mentions x and y does not pass. */
function namesColumns(fields: string[]): boolean {
  const roles = fields.map(roleOf);
  const hasPosition = roles.some((role, at) => role === 'x' && [roles[at - 1], roles[at + 1]].includes('y'));
  return hasPosition || new Set(roles.filter(Boolean)).size >= 3;
}

function isProse(fields: string[], separator: Separator): boolean {
  return separator === ' ' && new Set(fields.map(roleOf).filter(Boolean)).size === 1;
}

/** A header in a comment is typed by hand, so it may have a label and need not use the separator of the data. */
function commentHeader(lines: string[], separator: Separator, width: number): TextRow | undefined {
  for (let at = lines.length - 1; at >= 0; at--) {
    if (!COMMENT_MARK.test(lines[at])) continue;
    const text = lines[at].replace(COMMENT_MARK, '').replace(/^[a-z ]+:/i, '');
    for (const candidate of [separator, ',', ' '] as const) {
      const fields = splitLine(text.trim(), candidate);
      const isBare = fields.length < width && fields.every(roleOf);
      if (!namesColumns(fields) || !(isBare || filledWidth(fields) === width)) continue;
      return { line: at + 1, fields: Array.from({ length: width }, (_, column) => fields[column] ?? '') };
    }
  }
  return undefined;
}

function noRows(lines: string[], content: number[]): TraceFault {
  const expected = 'a trace has rows of frame, id, x and y, separated by commas, semicolons, tabs, bars or spaces';
  const at = content.at(1) ?? content.at(0);
  if (at === undefined) return new TraceFault(`there are no data rows, only comments or empty rows; ${expected}`);
  return new TraceFault(`there are no data rows, only text such as ${show(lines[at])}; ${expected}`, at + 1);
}
