// Turns values into MessagePack and back with @msgpack/msgpack, guarded so that bytes from anyone are safe to decode.
import {
  DecodeError,
  decodeTimestampExtension,
  EXT_TIMESTAMP,
  ExtData,
  type ExtensionCodecType,
  encodeDateToTimeSpec,
  encodeTimeSpecToTimestamp,
} from '@msgpack/msgpack';
import { isDate } from '../../base/kinds.js';
import { malformed } from './malformed.js';
import { ExactDecoder, ExactEncoder } from './msgpack-workarounds.js';
import { depthOf } from './packed-depth.js';

/** Above any `limits.maxDepth`, and within what recursion over a decoded value can bear. */
const MAX_DEPTH = 1024;
/** An encoder's buffer never shrinks, so the encoder is replaced after a value that is larger than this. */
const MAX_KEPT_BYTES = 1 << 20;

/** Dates are timestamps. Any other extension, which only another client could send, is given as `{ type, data }`. */
const extensionCodec: ExtensionCodecType<undefined> = {
  tryToEncode: (value) =>
    !Array.isArray(value) && !ArrayBuffer.isView(value) && isDate(value)
      ? new ExtData(EXT_TIMESTAMP, encodeTimeSpecToTimestamp(encodeDateToTimeSpec(value)))
      : null,
  decode(data, type) {
    if (type !== EXT_TIMESTAMP) return { type, data };
    if (data.length !== 4 && data.length !== 8 && data.length !== 12) throw malformed('a timestamp has the wrong size');
    return decodeTimestampExtension(data);
  },
};

const newEncoder = (): ExactEncoder =>
  new ExactEncoder({ extensionCodec, ignoreUndefined: true, maxDepth: Number.POSITIVE_INFINITY });

let encoder = newEncoder();
const decoder = new ExactDecoder({ extensionCodec });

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
  if (depthOf(bytes, MAX_DEPTH) > MAX_DEPTH) throw malformed('data is nested too deeply');
  try {
    return decoder.decode(bytes);
  } catch (error) {
    // The bytes are whole, so a key is all that the library can have refused.
    if (!(error instanceof DecodeError)) throw error;
    throw malformed('a key in data must be a number, or a string other than __proto__');
  }
}
