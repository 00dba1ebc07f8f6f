// The primitives of the wire format: varints, floats, blobs and text, written to and read from byte arrays.
import { malformed } from './malformed.js';

const utf8Encoder = new TextEncoder();
const utf8Decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
const float = new Float64Array(1);
const floatBytes = new Uint8Array(float.buffer);
/** Below this many characters, a loop is faster than the call into the platform's UTF-8 codec. */
const SHORT_TEXT = 48;

/** Folds a signed integer into an unsigned one, small when it is near zero. Exact up to 2^52. */
export function zigzag(value: number): number {
  return value < 0 ? -2 * value - 1 : 2 * value;
}

export function unzigzag(value: number): number {
  if (value <= 0x7fffffff) return (value >>> 1) ^ -(value & 1);
  return value % 2 === 1 ? -(value + 1) / 2 : value / 2;
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

/** A growing buffer. Integers are LEB128 varints of up to 53 bits, and floats are little-endian. */
export class Writer {
  bytes: Uint8Array;
  view: DataView;
  length = 0;

  constructor(capacity = 256) {
    this.bytes = new Uint8Array(capacity);
    this.view = new DataView(this.bytes.buffer);
  }

  reserve(extra: number): void {
    if (this.length + extra <= this.bytes.length) return;
    const larger = new Uint8Array(Math.max(this.bytes.length * 2, this.length + extra));
    larger.set(this.written());
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }

  reset(): this {
    this.length = 0;
    return this;
  }

  byte(value: number): this {
    this.reserve(1);
    this.bytes[this.length++] = value;
    return this;
  }

  uint(value: number): this {
    this.reserve(8);
    const { bytes } = this;
    let rest = value;
    for (; rest > 0x7fffffff; rest = Math.floor(rest / 128)) bytes[this.length++] = (rest % 128) | 128;
    for (; rest > 127; rest >>>= 7) bytes[this.length++] = rest | 128;
    bytes[this.length++] = rest;
    return this;
  }

  int(value: number): this {
    return this.uint(zigzag(value));
  }

  float(value: number): this {
    this.reserve(8);
    this.view.setFloat64(this.length, value, true);
    this.length += 8;
    return this;
  }

  raw(bytes: Uint8Array): this {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  blob(bytes: Uint8Array): this {
    return this.uint(bytes.length).raw(bytes);
  }

  text(value: string): this {
    const count = value.length;
    if (count < SHORT_TEXT) {
      this.reserve(count + 1);
      const { bytes, length } = this;
      let i = 0;
      for (; i < count && value.charCodeAt(i) < 128; i++) bytes[length + 1 + i] = value.charCodeAt(i);
      if (i === count) {
        bytes[length] = count;
        this.length += count + 1;
        return this;
      }
    }
    return this.blob(utf8Encoder.encode(value));
  }

  /** What was written, valid only until the next write. */
  written(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  copy(): Uint8Array {
    return this.bytes.slice(0, this.length);
  }
}

/** Reads what a Writer wrote. It never reads past the end: that is a `malformed-frame` error. */
export class Reader {
  readonly bytes: Uint8Array;
  at = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  get done(): boolean {
    return this.at >= this.bytes.length;
  }

  byte(): number {
    if (this.at >= this.bytes.length) throw malformed('it ends early');
    return this.bytes[this.at++];
  }

  uint(): number {
    const first = this.byte();
    if (first < 128) return first;
    // Most steps take two bytes.
    return this.bytes[this.at] < 128 ? (first & 127) | (this.bytes[this.at++] << 7) : this.#longUint(first);
  }

  #longUint(first: number): number {
    let value = first & 127;
    for (let scale = 128; scale <= 2 ** 49; scale *= 128) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128 && value <= Number.MAX_SAFE_INTEGER) return value;
      if (byte < 128) break;
    }
    throw malformed('an integer is too large');
  }

  int(): number {
    return unzigzag(this.uint());
  }

  float(): number {
    for (let i = 0; i < 8; i++) floatBytes[i] = this.byte();
    return float[0];
  }

  /** Moves past `count` bytes and returns where they began. */
  skip(count: number): number {
    if (count > this.bytes.length - this.at) throw malformed('it ends early');
    this.at += count;
    return this.at - count;
  }

  /** A view of the bytes from `start` up to here; copy it to keep it. */
  since(start: number): Uint8Array {
    return new Uint8Array(this.bytes.buffer, this.bytes.byteOffset + start, this.at - start);
  }

  blob(): Uint8Array {
    return this.since(this.skip(this.uint()));
  }

  rest(): Uint8Array {
    return this.since(this.skip(this.bytes.length - this.at));
  }

  text(): string {
    const start = this.skip(this.uint());
    const { bytes, at: end } = this;
    if (end - start < SHORT_TEXT) {
      const codes: number[] = [];
      for (let i = start; i < end && bytes[i] < 128; i++) codes.push(bytes[i]);
      if (codes.length === end - start) return String.fromCharCode(...codes);
    }
    try {
      return utf8Decoder.decode(this.since(start));
    } catch {
      throw malformed('text is not UTF-8');
    }
  }
}
