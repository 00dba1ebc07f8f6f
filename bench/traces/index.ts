// Reads a movement trace: GPX, GeoJSON, or lines, then a table, then the roles of its columns, then frames.
import { readFile, stat } from 'node:fs/promises';
import { EarshotError, messageOf, show } from '../../base/errors.js';
import { assemble } from './assemble.js';
import { readClock, type TraceClock } from './clock.js';
import { readColumnsOption } from './columns-option.js';
import { decodeTrace, formatOf, linesOf } from './decode.js';
import { label, TraceFault } from './fault.js';
import { traceOf } from './fixes.js';
import { readGeoJson } from './geojson.js';
import { readGpx } from './gpx.js';
import { type Assignment, assignRoles } from './roles.js';
import { SEPARATORS } from './split.js';
import { checkComments, readTable, type Table } from './table.js';
import { ROLES, type Trace, type TraceOptions } from './types.js';

export type { Frame, Trace, TraceOptions, TraceSample } from './types.js';

/** The file is held in memory several times over while it is read. */
const MAX_MEGABYTES = 64;

/** Reads a movement trace; `docs/traces.md` lists the formats. Rejects with the code `invalid-trace`. */
export async function readTrace(path: string, options: TraceOptions = {}): Promise<Trace> {
  let bytes: Uint8Array;
  try {
    const file = await stat(path);
    if (file.isDirectory()) throw new TraceFault('this is a directory; give the path of one trace file');
    if (file.isCharacterDevice()) throw new TraceFault('this is a device; give the path of a trace file');
    if (file.size > MAX_MEGABYTES * 2 ** 20) {
      throw new TraceFault(`the file is larger than ${MAX_MEGABYTES} MB; cut it down to the frames you need`);
    }
    bytes = await readFile(path);
  } catch (error) {
    const problem = error instanceof TraceFault ? error.message : whyUnreadable(error);
    throw new EarshotError('invalid-trace', `${path}: ${problem}`, { cause: error });
  }
  return parseTrace(bytes, path, options);
}

/** Like `readTrace`, for a file already in memory. `name` is used in errors and nowhere else. */
export function parseTrace(bytes: Uint8Array | string, name: string, options: TraceOptions = {}): Trace {
  try {
    const trace = parseText(decodeTrace(bytes), name, options);
    return { ...trace, layout: trace.layout + lookAlikes(trace.ids) };
  } catch (error) {
    if (!(error instanceof TraceFault)) throw error;
    const place = error.line === undefined ? name : `${name}, line ${error.line}`;
    throw new EarshotError('invalid-trace', `${place}: ${error.message}`);
  }
}

function parseText(text: string, name: string, { columns }: TraceOptions): Trace {
  const format = formatOf(text);
  if (format === 'geojson') return traceOf(readGeoJson(text, name, columns));
  if (format === 'gpx') {
    if (columns !== undefined) throw new TraceFault('--columns is for tables and GeoJSON; leave it out for GPX');
    return traceOf(readGpx(text));
  }
  const lines = linesOf(text);
  const table = readTable(lines);
  const chosen = readColumnsOption(columns, table.columns);
  const assignment = assignRoles(table.columns, chosen);
  checkComments(lines, table, assignment.roles);
  const clock = readClock(assignment.roles.frame, table, chosen.isTime);
  return {
    ...assemble(assignment.roles, clock.frames),
    ...(clock.fps === undefined ? {} : { fps: clock.fps }),
    layout: describe(table, assignment, clock),
  };
}

function whyUnreadable(error: unknown): string {
  const { code } = error as NodeJS.ErrnoException;
  if (code === 'ENOENT' || code === 'ENOTDIR') return 'there is no such file; check the path';
  return `the file cannot be read (${messageOf(error)}); check the path and its permissions`;
}

function describe(table: Table, { roles, inferred }: Assignment, clock: TraceClock): string {
  const columns = ROLES.flatMap((role) => {
    const column = roles[role];
    return column ? `${role === 'frame' && clock.isTime ? 'time' : role} = ${label(column)}` : [];
  });
  return [
    `separated by ${SEPARATORS[table.separator]}`,
    table.headerLine ? `header on line ${table.headerLine}` : 'no header',
    columns.join(', '),
    ...(roles.id ? [] : ['no id, so one object']),
    ...(inferred.length > 0 ? [`${inferred.join(', ')} inferred from the values`] : []),
  ].join('; ');
}

/** Ids are taken as written, since `aB` and `Ab` may well be two. Where one may be a slip for another, this says so. */
function lookAlikes(ids: readonly string[]): string {
  const firsts = new Map<string, string>();
  for (const id of ids) {
    const folded = id.normalize('NFKC').toLowerCase().replace(/\.$/, '');
    if (firsts.has(folded))
      return `; ids that look alike, such as ${show(firsts.get(folded))} and ${show(id)}, are different objects`;
    firsts.set(folded, id);
  }
  return '';
}
