// Reads dates and times of day in a trace's column.
import { show } from '../../base/errors.js';
import { cellFault } from './fault.js';
import { sampleOf, share } from './stats.js';
import type { Column } from './types.js';

const DATE = String.raw`(?<a>\d{4}|\d\d?)(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<c>\d{4}|\d\d?)`;
const CLOCK = String.raw`(?<hours>\d\d?):(?<minutes>[0-5]\d)(?::(?<seconds>[0-5]\d(?:[.,]\d+)?))?(?: ?(?<half>[ap])m)?`;
const ZONE = String.raw`(?<zone>z|utc|gmt|(?<sign>[+-])(?<zoneHours>\d\d)(?::?(?<zoneMinutes>\d\d))?)`;
const TIMESTAMP = new RegExp(`^(?=.)(?:${DATE})?(?:(?:^|t|,? )${CLOCK} ?${ZONE}?)?$`, 'i');
/** How a spreadsheet shows a time with a fraction of a second. */
const MINUTES_AND_SECONDS = /^(?<minutes>\d+):(?<seconds>[0-5]\d[.,]\d+)$/;

type Parts = Record<string, string | undefined>;

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const NAMED_MONTHS = [
  /^(?<day>\d\d?)[ -](?<name>[a-z]{3,9})\.?[ -](?<year>\d{4}|\d\d(?!:))\b/i,
  /^(?<name>[a-z]{3,9})\.? (?<day>\d\d?),? (?<year>\d{4})\b/i,
];

/** `13 May 2024`, `13-May-24` and `May 13, 2024` become `13.5.2024` or the like. */
function withMonthNumber(cell: string): string {
  const found = NAMED_MONTHS[0].exec(cell) ?? NAMED_MONTHS[1].exec(cell);
  if (!found?.groups) return cell;
  const { day, name, year } = found.groups;
  const month = 1 + MONTHS.findIndex((each) => each.startsWith(name.toLowerCase()));
  return month === 0 ? cell : `${day}.${month}.${year}${cell.slice(found[0].length)}`;
}

function partsOf(cell: string): Parts | undefined {
  return (TIMESTAMP.exec(withMonthNumber(cell)) ?? MINUTES_AND_SECONDS.exec(cell))?.groups;
}

export function isTimestamp(cell: string): boolean {
  return partsOf(cell) !== undefined;
}

export function holdsTimestamps(column: Column): boolean {
  return share(sampleOf(column.cells), isTimestamp) >= 0.5;
}

/** A column of dates or clock times, in seconds from an arbitrary origin. */
export function readTimestamps(column: Column): number[] {
  const parts = column.cells.map((cell, row) => {
    const found = partsOf(cell);
    if (!found) throw cellFault(column, row, 'which is not a time; write it like 2024-05-01T12:00:00.250Z');
    return found;
  });
  const odd = parts.findIndex(({ a, zone }) => !a !== !parts[0].a || !zone !== !parts[0].zone);
  if (odd >= 0) {
    const [first, each] = column.index < 0 ? [show(column.cells[0]), 'time'] : [`line ${column.lines[0]}`, 'row'];
    throw cellFault(column, odd, `unlike ${first}; give a date and a time zone in every ${each} or in none`);
  }
  const dayFirst = isDayFirst(column, parts);
  return parts.map((part, row) => {
    const seconds = dateSeconds(part, dayFirst) + clockSeconds(part);
    if (Number.isNaN(seconds)) throw cellFault(column, row, 'which is not in the calendar; correct it');
    return seconds;
  });
}

function isDayFirst(column: Column, parts: Parts[]): boolean {
  const dates = parts.filter(({ a }) => a !== undefined && a.length < 4);
  if (dates.some(({ a, mark }) => mark === '.' || Number(a) > 12)) return true;
  if (dates.some(({ month }) => Number(month) > 12)) return false;
  // Only differences matter, so within one day either reading gives the same trace.
  const other = dates.find(({ a, month }) => a !== dates[0].a || month !== dates[0].month);
  if (!other) return true;
  throw cellFault(column, parts.indexOf(other), 'where day and month cannot be told apart; write dates as 2024-05-01');
}

function dateSeconds(part: Parts, dayFirst: boolean): number {
  if (part.a === undefined) return 0;
  const [a, b, c] = [part.a, part.month, part.c].map(Number);
  const fullYear = c < 100 ? 2000 + c : c;
  const [year, month, day] = part.a.length === 4 ? [a, b, c] : dayFirst ? [fullYear, b, a] : [fullYear, a, b];
  const date = new Date(Date.UTC(year, month - 1, day));
  return date.getUTCMonth() === month - 1 ? date.getTime() / 1000 : Number.NaN;
}

function clockSeconds(part: Parts): number {
  const value = (name: string): number => Number(part[name]?.replace(',', '.') ?? 0);
  if (part.a !== undefined && value('hours') > 24) return Number.NaN;
  const hours = part.half ? (value('hours') % 12) + (part.half.toLowerCase() === 'p' ? 12 : 0) : value('hours');
  const zoneMinutes = (part.sign === '-' ? -1 : 1) * (value('zoneHours') * 60 + value('zoneMinutes'));
  return hours * 3600 + (value('minutes') - zoneMinutes) * 60 + value('seconds');
}
