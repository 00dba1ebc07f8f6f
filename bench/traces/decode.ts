// Turns a trace file into text and lines, and names the kinds of file that are mistaken for traces.
import { decodeText } from '../../base/decode-text.js';
import { isBinary } from '../../base/is-binary.js';
import { TraceFault } from './fault.js';

const SAMPLE_CHARS = 4096;
const MAX_LINE_CHARS = 20_000;
const SAVE_AS_TEXT = 'save the trace as text, with one row of frame, id, x and y per line';

/** The text of a file, whatever its encoding. */
export function decodeTrace(input: Uint8Array | string): string {
  if (typeof input !== 'string') refuseArchive(input);
  const text = (typeof input === 'string' ? input : decodeText(input)).replaceAll('\ufeff', '');
  if (text.trim() === '') throw new TraceFault('the file is empty; a trace has one row of frame, id, x and y per line');
  // A stray zero byte makes a file pass for UTF-16, in which its numbers then do not show.
  const hasStrayZero = typeof input !== 'string' && input.includes(0) && !/\d.*\d/s.test(text);
  if (hasStrayZero || isBinary(text)) throw new TraceFault(`the file is binary, not text; ${SAVE_AS_TEXT}`);
  // DOS tools end a file with Ctrl-Z.
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}

export function formatOf(text: string): 'geojson' | 'gpx' | 'table' {
  const start = text.trimStart().slice(0, SAMPLE_CHARS).replace('\x1e', '');
  if (/^(```|\/\/|\/\*|#).*[\r\n]\s*(\{\s*"|<\?xml|<gpx)/.test(start))
    throw new TraceFault('a comment or a code fence stands above the JSON or XML; remove it', 1);
  return /^(\{\s*["}]|\[\s*[[{])/.test(start) ? 'geojson' : /^<[?!a-z]/i.test(start) ? 'gpx' : 'table';
}

/** The lines of a table, whatever their ends. */
export function linesOf(text: string): string[] {
  const lines = text.split(/\r{0,2}\n|\r/);
  const long = lines.findIndex((line) => line.length > MAX_LINE_CHARS);
  if (long >= 0) throw new TraceFault(`the line is ${lines[long].length} characters long; ${SAVE_AS_TEXT}`, long + 1);
  // The library never takes a file with an escape character for UTF-8, so its accented letters would be misread.
  const escaped = /[\u0080-\u00ff]/.test(text) ? lines.findIndex((line) => line.includes('\x1b')) : -1;
  if (escaped >= 0) throw new TraceFault("the line has a terminal's colour codes; remove them", escaped + 1);
  return lines;
}

function refuseArchive(bytes: Uint8Array): void {
  const startsWith = (...magic: number[]): boolean => magic.every((byte, at) => bytes[at] === byte);
  if (startsWith(0x1f, 0x8b)) throw new TraceFault('the file is compressed with gzip; unpack it first');
  if (startsWith(0x50, 0x4b, 3, 4)) {
    throw new TraceFault('the file is a zip archive or a spreadsheet; unpack it, or save the sheet as CSV');
  }
}
