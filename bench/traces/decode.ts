import { Fault } from './fault.js';

const SNIFFED_BYTES = 4096;
const MAX_LINE_CHARS = 20_000;
const SAVE_AS_TEXT = 'save the trace as text, with one row of frame, id, x and y per line';

/** The lines of a file, whatever its encoding and line ends. */
export function decodeLines(input: Uint8Array | string): string[] {
  const text = (typeof input === 'string' ? input : decodeBytes(input)).replaceAll('\ufeff', '');
  if (text.trim() === '') throw new Fault('the file is empty; a trace has one row of frame, id, x and y per line');
  if (isBinary(text.slice(0, SNIFFED_BYTES))) throw new Fault(`the file is binary, not text; ${SAVE_AS_TEXT}`);
  if (/^\s*(\{\s*"|\[\s*[[{])/.test(text)) throw new Fault(`the file looks like JSON; ${SAVE_AS_TEXT}`);
  if (/^\s*<[?!a-z]/i.test(text)) throw new Fault(`the file looks like XML or HTML; ${SAVE_AS_TEXT}`);
  // DOS tools end a file with Ctrl-Z.
  const lines = (text.endsWith('\x1a') ? text.slice(0, -1) : text).split(/\r{0,2}\n|\r/);
  const long = lines.findIndex((line) => line.length > MAX_LINE_CHARS);
  if (long >= 0) throw new Fault(`the line is ${lines[long].length} characters long; ${SAVE_AS_TEXT}`, long + 1);
  return lines;
}

export function decodeBytes(bytes: Uint8Array): string {
  const startsWith = (...magic: number[]): boolean => magic.every((byte, at) => bytes[at] === byte);
  if (startsWith(0x1f, 0x8b)) throw new Fault('the file is compressed with gzip; unpack it first');
  if (startsWith(0x50, 0x4b, 3, 4)) {
    throw new Fault('the file is a zip archive or a spreadsheet; unpack it, or save the sheet as CSV');
  }
  if (startsWith(0xff, 0xfe) || hasZeroHighBytes(bytes, 1)) return new TextDecoder('utf-16le').decode(bytes);
  if (startsWith(0xfe, 0xff) || hasZeroHighBytes(bytes, 0)) return new TextDecoder('utf-16be').decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}

/** A trace is mostly ASCII, so in UTF-16 every other byte is zero, with or without a byte-order mark. */
function hasZeroHighBytes(bytes: Uint8Array, parity: number): boolean {
  const start = bytes.subarray(0, SNIFFED_BYTES);
  return start.filter((byte, at) => byte === 0 && at % 2 === parity).length > start.length * 0.4;
}

function isBinary(text: string): boolean {
  return text.includes('\0') || [...text].filter((char) => char < ' ' && !/\s/.test(char)).length > 4;
}
