import { Reader, Writer } from './bytes.js';
import { malformed } from './malformed.js';

/*
 * MessagePack, for users' data. The tests hold it to @msgpack/msgpack byte for byte; that library's streams, options and
 * extensions cannot be shaken out of a bundle, and would be a sixth of a page's.
 */

/** Above any `limits.maxDepth`, and within what recursion can bear. */
const MAX_DEPTH = 1024;
/** Up to these lengths a loop is faster than the platform's UTF-8 codec, and half a surrogate pair survives. */
const [SHORT_CHARACTERS, SHORT_BYTES] = [50, 200];
const TIMESTAMP = 0xff;

const out = new Writer(2048);
const scratch = new DataView(new ArrayBuffer(8));
const utf8Encoder = new TextEncoder();
const utf8Decoder = new TextDecoder('utf-8', { ignoreBOM: true });

/** For the types 0xc0 to 0xdf: how many bytes hold the length, and how many more follow regardless. */
export const LENGTH_BYTES = [
  0, 0, 0, 0, 1, 2, 4, 1, 2, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 2, 4, 2, 4,
];
export const FIXED_BYTES = [
  0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2, 3, 5, 9, 17, 0, 0, 0, 0, 0, 0, 0,
];

/** Encodes a value known to be sound. `undefined` is no bytes at all, so that it stays apart from `null`. */
export function pack(value: unknown): Uint8Array {
  // A getter within a value may itself pack.
  const start = out.length;
  try {
    if (value !== undefined) write(value);
    return out.bytes.slice(start, out.length);
  } finally {
    out.length = start;
  }
}

/** Trusts no declared length, and shares no memory with `bytes`. */
export function unpack(bytes: Uint8Array): unknown {
  if (bytes.length === 0) return undefined;
  const reader = new Reader(bytes);
  const value = read(reader, 0);
  if (!reader.done) throw malformed('bytes follow the data');
  return value;
}

function write(value: unknown): void {
  if (typeof value === 'number') writeNumber(value);
  else if (typeof value === 'string') writeString(value);
  else if (typeof value === 'boolean') out.byte(value ? 0xc3 : 0xc2);
  else if (value === null || value === undefined) out.byte(0xc0);
  else if (Array.isArray(value)) {
    writeHead(value.length, 0x90, 16, 0xdc, 2);
    for (const item of value) write(item);
  } else if (ArrayBuffer.isView(value)) {
    writeHead(value.byteLength, 0, 0, 0xc4, 1);
    out.raw(value as Uint8Array);
  } else if (value instanceof Date) writeDate(value.getTime());
  else {
    const map = value as Record<string, unknown>;
    const keys = Object.keys(map).filter((key) => map[key] !== undefined);
    writeHead(keys.length, 0x80, 16, 0xde, 2);
    for (const key of keys) {
      writeString(key);
      write(map[key]);
    }
  }
}

/** Big-endian, and in two's complement. */
function writeInteger(value: number, size: number): void {
  if (size > 4) writeInteger(Math.floor(value / 2 ** 32), 4);
  for (let shift = 8 * Math.min(size, 4) - 8; shift >= 0; shift -= 8) out.byte(value >> shift);
}

/** Below `fixLimit`, the number is part of the byte `fix`. Otherwise it takes `size` bytes, or twice that for each next type. */
function writeHead(value: number, fix: number, fixLimit: number, type: number, size: number): void {
  if (value >= 0 && value < fixLimit) out.byte(fix | value);
  else if (size < 8 && (value < 0 ? -2 * value - 1 : value) >= 256 ** size) writeHead(value, 0, 0, type + 1, 2 * size);
  else {
    out.byte(type);
    writeInteger(value, size);
  }
}

function writeNumber(value: number): void {
  if (!Number.isSafeInteger(value)) {
    out.byte(0xcb).reserve(8);
    out.view.setFloat64(out.length, value);
    out.length += 8;
  } else if (value >= -32 && value < 128) out.byte(value);
  else writeHead(value, 0, 0, value < 0 ? 0xd0 : 0xcc, 1);
}

function writeString(text: string): void {
  if (text.length > SHORT_CHARACTERS) {
    const bytes = utf8Encoder.encode(text);
    writeHead(bytes.length, 0xa0, 32, 0xd9, 1);
    out.raw(bytes);
    return;
  }
  out.reserve(2 + 3 * text.length);
  const { bytes, length: start } = out;
  let at = start + 1;
  for (let i = 0; i < text.length; i++) {
    const code = text.codePointAt(i) as number;
    let more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    if (more === 3) i++;
    bytes[at++] = more === 0 ? code : (0xff80 >> more) | (code >> (6 * more));
    while (more-- > 0) bytes[at++] = 0x80 | ((code >> (6 * more)) & 63);
  }
  const size = at - start - 1;
  if (size >= 32) bytes.copyWithin(start + 2, start + 1, at);
  writeHead(size, 0xa0, 32, 0xd9, 1);
  out.length += size;
}

function writeDate(timeMs: number): void {
  const seconds = Math.floor(timeMs / 1000);
  const nanoseconds = (timeMs - 1000 * seconds) * 1e6;
  const high = Math.floor(seconds / 2 ** 32);
  if (high < 0 || high > 3) {
    out.byte(0xc7).byte(12).byte(TIMESTAMP);
    writeInteger(nanoseconds, 4);
    writeInteger(high, 4);
  } else if (high > 0 || nanoseconds > 0) {
    out.byte(0xd7).byte(TIMESTAMP);
    writeInteger(4 * nanoseconds + high, 4);
  } else out.byte(0xd6).byte(TIMESTAMP);
  writeInteger(seconds, 4);
}

function read(reader: Reader, depth: number): unknown {
  const type = reader.byte();
  if (type < 0x80) return type;
  if (type >= 0xe0) return type - 256;
  if (type === 0xc1) throw malformed('data is not MessagePack');
  const fixed = type < 0xc0 ? 0 : FIXED_BYTES[type - 0xc0];
  const length = type < 0xc0 ? type & (type < 0xa0 ? 15 : 31) : readInteger(reader, LENGTH_BYTES[type - 0xc0]);
  if (type < 0xa0 || type >= 0xdc) {
    if (depth >= MAX_DEPTH) throw malformed('data is nested too deeply');
    return (type < 0x90 || type >= 0xde ? readMap : readList)(reader, length, depth + 1);
  }
  if (type < 0xc0 || type >= 0xd9) return readString(reader, length);
  if (type < 0xc4) return type === 0xc0 ? null : type === 0xc3;
  if (type < 0xc7) return readBytes(reader, length);
  if (type < 0xca || type >= 0xd4) return readExtension(reader, length + fixed - 1);
  if (type >= 0xcc) return readInteger(reader, fixed, type >= 0xd0);
  for (let i = 0; i < fixed; i++) scratch.setUint8(i, reader.byte());
  return fixed === 4 ? scratch.getFloat32(0) : scratch.getFloat64(0);
}

export function readInteger(reader: Reader, size: number, isSigned = false): number {
  if (size > 4) return readInteger(reader, 4, isSigned) * 2 ** 32 + readInteger(reader, 4);
  let value = isSigned && reader.bytes[reader.at] >= 0x80 ? -1 : 0;
  for (let i = 0; i < size; i++) value = value * 256 + reader.byte();
  return value;
}

function readList(reader: Reader, length: number, depth: number): unknown[] {
  const list: unknown[] = [];
  while (list.length < length) list.push(read(reader, depth));
  return list;
}

function readMap(reader: Reader, length: number, depth: number): object {
  const map: Record<string, unknown> = {};
  for (let i = 0; i < length; i++) {
    const key = read(reader, depth);
    if (key === '__proto__' || (typeof key !== 'string' && typeof key !== 'number'))
      throw malformed('a key in data must be a number, or a string other than __proto__');
    map[key] = read(reader, depth);
  }
  return map;
}

function readBytes(reader: Reader, length: number): Uint8Array {
  return reader.since(reader.skip(length)).slice();
}

function readString(reader: Reader, length: number): string {
  let at = reader.skip(length);
  if (length > SHORT_BYTES) return utf8Decoder.decode(reader.since(at));
  const { bytes, at: end } = reader;
  const units: number[] = [];
  while (at < end) {
    let code = bytes[at++];
    if (code >= 0xc0) {
      let more = code < 0xe0 ? 1 : code < 0xf0 ? 2 : 3;
      for (code &= 63 >> more; more > 0 && at < end; more--) code = (code << 6) | (bytes[at++] & 63);
    }
    if (code > 0xffff) units.push(0xd7c0 + (code >> 10), 0xdc00 | (code & 1023));
    else units.push(code);
  }
  return String.fromCharCode(...units);
}

/** An extension other than the timestamp, which only another client could send, is given as `{ type, data }`. */
function readExtension(reader: Reader, length: number): unknown {
  const type = readInteger(reader, 1, true);
  if (type !== -1) return { type, data: readBytes(reader, length) };
  if (length !== 4 && length !== 8 && length !== 12) throw malformed('a timestamp has the wrong size');
  const head = length === 4 ? 0 : readInteger(reader, 4);
  if (length === 12) return new Date(readInteger(reader, 8, true) * 1000 + head / 1e6);
  return new Date(((head & 3) * 2 ** 32 + readInteger(reader, 4)) * 1000 + (head >>> 2) / 1e6);
}
