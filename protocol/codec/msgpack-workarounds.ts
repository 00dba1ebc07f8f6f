// Where @msgpack/msgpack would change a value on the way. It has no option for any of these, so its private methods are
// overridden; package.json pins its version, and `test/protocol/values.test.ts` fails if they move.
import { Decoder, type DecoderOptions, Encoder, type EncoderOptions } from '@msgpack/msgpack';

/** The buffer, and how much of it has been written or read. */
interface Cursor {
  bytes: Uint8Array;
  pos: number;
}

interface EncoderInside extends Cursor, Pick<Encoder, 'encode'> {
  encodeNumber(value: number): void;
  encodeNumberAsFloat(value: number): void;
  encodeString(text: string): void;
}

interface DecoderInside extends Cursor, Pick<Decoder, 'decode'> {
  decodeUtf8String(size: number, headSize: number): string;
  decodeBinary(size: number, headSize: number): Uint8Array;
}

/**
 * Up to these sizes the library's own UTF-8 codec keeps every string, by giving half a surrogate pair the three bytes of
 * its code point, as WTF-8 does. Past them it uses the platform's, which replaces those and drops a byte-order mark.
 */
const [SHORT_CHARACTERS, SHORT_BYTES] = [50, 200];
const HALF_PAIR = /(\p{Surrogate})/u;

const utf8Encoder = new TextEncoder();
const utf8Decoder = new TextDecoder('utf-8', { ignoreBOM: true });

export class ExactEncoder extends (Encoder as unknown as new (options: EncoderOptions) => EncoderInside) {
  /** The library calls this when a getter packs while its own value is being packed. */
  clone(): ExactEncoder {
    // An encoder keeps each option as a property of that name.
    return new ExactEncoder(this as EncoderOptions);
  }

  override encodeNumber(value: number): void {
    if (Object.is(value, -0)) this.encodeNumberAsFloat(value);
    else super.encodeNumber(value);
  }

  override encodeString(text: string): void {
    super.encodeString(text);
    if (text.length <= SHORT_CHARACTERS || !HALF_PAIR.test(text)) return;
    // Each half has become a replacement character, which takes three bytes too.
    let at = this.pos;
    for (const piece of text.split(HALF_PAIR).reverse()) {
      const code = piece.charCodeAt(0);
      at -= utf8Encoder.encode(piece).length;
      if (HALF_PAIR.test(piece)) this.bytes.set([0xed, 0x80 | ((code >> 6) & 63), 0x80 | (code & 63)], at);
    }
  }
}

/** It is given only bytes whose declared lengths have been checked. */
export class ExactDecoder extends (Decoder as unknown as new (options: DecoderOptions) => DecoderInside) {
  override decodeUtf8String(size: number, headSize: number): string {
    if (size <= SHORT_BYTES) return super.decodeUtf8String(size, headSize);
    const bytes = super.decodeBinary(size, headSize);
    let [text, from] = ['', 0];
    for (let at = bytes.indexOf(0xed); at >= 0; at = bytes.indexOf(0xed, at + 1)) {
      if (bytes[at + 1] >> 5 !== 0b101 || bytes[at + 2] >> 6 !== 0b10) continue;
      text += utf8Decoder.decode(bytes.subarray(from, at));
      text += String.fromCharCode(0xd000 | ((bytes[at + 1] & 63) << 6) | (bytes[at + 2] & 63));
      from = at + 3;
    }
    return text + utf8Decoder.decode(bytes.subarray(from));
  }

  /** The library returns a view of its input. */
  override decodeBinary(size: number, headSize: number): Uint8Array {
    return new Uint8Array(super.decodeBinary(size, headSize));
  }
}
