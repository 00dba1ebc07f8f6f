// Turns values into MessagePack and back with @msgpack/msgpack, guarded so that bytes from anyone are safe to decode.
import {
  DecodeError,
  Decoder,
  decodeTimestampExtension,
  Encoder,
  EXT_TIMESTAMP,
  ExtData,
  type ExtensionCodecType,
  encodeTimestampExtension,
} from '@msgpack/msgpack';
import { Writer } from './bytes.js';
import { malformed } from './malformed.js';
import { outlineOf, type PackedRange } from './packed-outline.js';

/** Above any `limits.maxDepth`, and within what recursion over a decoded value can bear. */
const MAX_DEPTH = 1024;
/** An encoder's buffer never shrinks, so the encoder is replaced after a value that is larger than this. */
const MAX_KEPT_BYTES = 1 << 20;
/** The library gives a string of more bytes than this to a `TextDecoder`, which drops a byte-order mark at its start. */
const LONG_STRING_BYTES = 200;

/** Dates are timestamps. Any other extension, which only another client could send, is given as `{ type, data }`. */
const extensionCodec: ExtensionCodecType<undefined> = {
  tryToEncode: (value) =>
    value instanceof Date ? new ExtData(EXT_TIMESTAMP, encodeTimestampExtension(value) as Uint8Array) : null,
  decode(data, type) {
    if (type !== EXT_TIMESTAMP) return { type, data: new Uint8Array(data) };
    if (data.length !== 4 && data.length !== 8 && data.length !== 12) throw malformed('a timestamp has the wrong size');
    return decodeTimestampExtension(data);
  },
};

const newEncoder = (): Encoder =>
  new Encoder({ extensionCodec, ignoreUndefined: true, maxDepth: Number.POSITIVE_INFINITY });

let encoder = newEncoder();
const decoder = new Decoder({ extensionCodec });

/** Encodes a value known to be sound. `undefined` is no bytes at all, so that it stays apart from `null`. */
export function pack(value: unknown): Uint8Array {
  if (value === undefined) return new Uint8Array(0);
  const bytes = encoder.encode(value);
  if (bytes.length > MAX_KEPT_BYTES) encoder = newEncoder();
  return bytes;
}

/** Trusts no declared length, and returns a value that shares no memory with `bytes`. */
export function unpack(bytes: Uint8Array): unknown {
  if (bytes.length === 0) return undefined;
  const { depth, hasBinary, markedStrings } = outlineOf(bytes, MAX_DEPTH);
  if (depth > MAX_DEPTH) throw malformed('data is nested too deeply');
  try {
    const value = decoder.decode(markedStrings ? withMarksDoubled(bytes, markedStrings) : bytes);
    return hasBinary ? withBinariesCopied(value) : value;
  } catch (error) {
    // The bytes are whole, so a key is all that the library can have refused.
    if (!(error instanceof DecodeError)) throw error;
    throw malformed('a key in data must be a number, or a string other than __proto__');
  }
}

/** The library returns views of its input. Each is replaced, in place, by an array with a buffer of its own. */
function withBinariesCopied(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) value[i] = withBinariesCopied(value[i]);
  } else {
    const map = value as Record<string, unknown>;
    for (const key of Object.keys(map)) map[key] = withBinariesCopied(map[key]);
  }
  return value;
}

/** Gives each long string a second byte-order mark for the library to drop, so that it arrives as it was sent. */
function withMarksDoubled(bytes: Uint8Array, strings: readonly PackedRange[]): Uint8Array {
  const out = new Writer();
  let copied = 0;
  for (const { start, contentStart, end } of strings) {
    if (end - contentStart <= LONG_STRING_BYTES) continue;
    // The head of a string with a 32-bit length, and the mark.
    out.raw(bytes.subarray(copied, start)).raw(Uint8Array.of(0xdb, 0, 0, 0, 0, 0xef, 0xbb, 0xbf));
    out.view.setUint32(out.length - 7, end - contentStart + 3);
    copied = contentStart;
  }
  return out.raw(bytes.subarray(copied)).written();
}
