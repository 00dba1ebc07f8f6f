import { isDeepStrictEqual } from 'node:util';
import { decode, ExtData, encode } from '@msgpack/msgpack';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { checkPacked } from '../../protocol/codec/check-packed.js';
import { pack, packChecked, unpack } from '../../protocol/codec/values.js';
import { DEFAULT_LIMITS as LIMITS } from '../../protocol/limits.js';
import { thrownBy } from '../support/failures.js';
import { finite, SEEDED, text } from './arbitraries.js';

const { value } = fc.letrec<{ value: unknown }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 5 },
    fc.oneof(fc.constant(null), fc.boolean(), finite, fc.integer(), fc.maxSafeInteger(), text),
    fc.oneof(fc.uint8Array(), fc.date({ noInvalidDate: true })),
    fc.array(tie('value'), { maxLength: 4 }),
    fc.dictionary(
      text.filter((key) => key !== '__proto__'),
      tie('value'),
      { maxKeys: 4, noNullPrototype: true },
    ),
  ),
}));

function depthOf(value: unknown): number {
  if (typeof value !== 'object' || value === null || value instanceof Date || value instanceof Uint8Array) return 0;
  return 1 + Math.max(0, ...Object.values(value).map(depthOf));
}

const PASSES = 'nothing was thrown';

it('data that the SDK takes passes the broker, and is decoded as it was given', () => {
  const property = fc.property(value, (value) => {
    const limits = { ...LIMITS, maxDepth: depthOf(value) };
    const bytes = packChecked(value, 'data', limits);
    checkPacked(bytes, limits);
    expect(unpack(bytes)).toEqual(value);
  });
  fc.assert(property, SEEDED);
});

it('data that is cut short, or followed by more, is refused', () => {
  const property = fc.property(value, fc.nat(), (value, cut) => {
    const bytes = encode([value]);
    const short = bytes.subarray(0, 1 + (cut % (bytes.length - 1)));
    expect(thrownBy(() => checkPacked(short, LIMITS))).toMatch(/it ends early$/);
    expect(thrownBy(() => checkPacked(Uint8Array.of(...bytes, 0), LIMITS))).toMatch(/bytes follow the data$/);
  });
  fc.assert(property, SEEDED);
});

it.each([1, 2, 4, 8, 15, 16, 31, 32, 255, 256, 65_535, 65_536])(
  'every type of length %i is measured rightly',
  (size) => {
    const values = [
      'a'.repeat(size),
      new Uint8Array(size),
      Array(size).fill(-size),
      Object.fromEntries(Array.from({ length: size }, (_, n) => [n, 0.5])),
      new ExtData(1, new Uint8Array(size)),
    ];
    const bytes = encode(values, { forceFloat32: true });
    expect(thrownBy(() => checkPacked(bytes, { ...LIMITS, maxDataBytes: bytes.length }))).toBe(PASSES);
    expect(thrownBy(() => checkPacked(bytes, { ...LIMITS, maxDataBytes: bytes.length - 1 }))).toMatch(/maxDataBytes/);
  },
);

it('of arbitrary bytes, the broker passes just those that the decoder finds whole', () => {
  const property = fc.property(fc.uint8Array({ minLength: 1, maxLength: 6 }), (bytes) => {
    // Long lists are left out, since the decoder would allocate for them.
    fc.pre(!bytes.includes(0xdd));
    let isWhole = true;
    try {
      decode(bytes, { mapKeyConverter: String, extensionCodec: { tryToEncode: () => null, decode: () => 0 } });
    } catch {
      isWhole = false;
    }
    expect(thrownBy(() => checkPacked(bytes, LIMITS)) === PASSES).toBe(isWhole);
  });
  fc.assert(property, { ...SEEDED, numRuns: 2000 });
});

it('nesting past the limit is refused at both ends', () => {
  const [deep, limits] = [[{ a: [1] }], { ...LIMITS, maxDepth: 2 }];
  const expected = 'limit-exceeded: data: nesting: 3 is past limits.maxDepth, which is 2';
  expect(thrownBy(() => packChecked(deep, 'data', limits))).toBe(expected);
  expect(thrownBy(() => checkPacked(encode(deep), limits))).toBe(expected);
});

const EDGES = [5, 7, 8, 15, 16, 31, 32, 34, 53].flatMap((bits) =>
  [-1, 0, 1].flatMap((step) => [2 ** bits + step, -(2 ** bits) + step]),
);
const SIZES = [0, 15, 16, 17, 31, 32, 50, 51, 67, 200, 201, 255, 256, 65_535, 65_536];

function expectLikeTheLibrary(value: unknown): void {
  const bytes = encode(value, { ignoreUndefined: true });
  expect(Buffer.compare(pack(value), bytes)).toBe(0);
  expect(isDeepStrictEqual(unpack(bytes), decode(bytes))).toBe(true);
}

it('values are written and read as @msgpack/msgpack does it', () => {
  fc.assert(fc.property(value, expectLikeTheLibrary), { ...SEEDED, numRuns: 1000 });
  expectLikeTheLibrary([...EDGES, Number.NaN, Number.NEGATIVE_INFINITY, undefined, { a: undefined, b: null }]);
  expectLikeTheLibrary(EDGES.slice(0, -6).flatMap((seconds) => [0, 999].map((ms) => new Date(1000 * seconds + ms))));
  expectLikeTheLibrary(['\ufeffa', '\ud83e', 'a\udd8a\ud83e', '\u007f\u0080\u07ff\u0800\uffff\u{10000}\u{10ffff}']);
  for (const size of SIZES) {
    const keys = Array.from({ length: size }, (_, n) => [n, 1]);
    const texts = ['a', 'é', '€', '🦊'].map((letter) => letter.repeat(size));
    expectLikeTheLibrary([texts, new Uint8Array(size), Array(size).fill(1), Object.fromEntries(keys)]);
  }
});

it('what only other clients write is read too', () => {
  const bytes = encode(
    [0.5, 2n ** 40n, -5n, new ExtData(7, Uint8Array.of(1, 2)), new ExtData(-2, Uint8Array.of(1, 2, 3))],
    {
      forceFloat32: true,
      useBigInt64: true,
    },
  );
  const extensions = [
    { type: 7, data: Uint8Array.of(1, 2) },
    { type: -2, data: Uint8Array.of(1, 2, 3) },
  ];
  expect(unpack(bytes)).toEqual([0.5, 2 ** 40, -5, ...extensions]);
  expect(unpack(Uint8Array.of(0x81, 1, 2))).toEqual({ 1: 2 });
});

it.each([
  ['a list that claims four billion items', [0xdd, 0xff, 0xff, 0xff, 0xff, 1], /ends early/],
  ['endless nesting', Array(100_000).fill(0x91), /nested too deeply/],
  ['the key __proto__', [0x81, ...encode('__proto__'), 0x80], /a key in data/],
  ['a key that is a list', [0x81, 0x90, 1], /a key in data/],
  ['a timestamp of one byte', [0xd4, 0xff, 1], /timestamp/],
  ['two values', [1, 2], /bytes follow/],
])('the decoder refuses %s', (_name, bytes, message) => {
  expect(() => unpack(Uint8Array.from(bytes))).toThrow(message);
});

it('a getter may pack while its own value is being packed', () => {
  const nested = {
    get inner() {
      return pack('x'.repeat(5000));
    },
  };
  expect(unpack(pack(['before', nested]))).toEqual(['before', { inner: encode('x'.repeat(5000)).slice() }]);
});

it('each decoded binary has a buffer of its own, even from a Buffer', () => {
  const frame = Buffer.from(
    encode([Uint8Array.of(1, 2), { inner: Uint8Array.of(3) }, new ExtData(7, Uint8Array.of(4))]),
  );
  const [first, { inner }, { data }] = unpack(frame);
  frame.fill(0);
  expect([first, inner, data].map(({ buffer }) => [...new Uint8Array(buffer)])).toEqual([[1, 2], [3], [4]]);
  expect(Buffer.isBuffer(first)).toBe(false);
});

it.each([0, 28, 29, 197, 198, 252, 253, 65_535])('a byte-order mark before %i more bytes is kept', (size) => {
  const marked = `\ufeff${'a'.repeat(size)}`;
  const value = [marked, { [marked]: `\ufeff${marked}` }, 1];
  expect(unpack(pack(value))).toEqual(value);
});

it('lists that claim more items than they have are refused before anything is allocated for them', () => {
  const bytes = Uint8Array.from(Array(300).fill([0xdc, 0xff, 0xff]).flat());
  const before = process.memoryUsage().heapUsed;
  expect(() => unpack(bytes)).toThrow(/ends early/);
  expect(process.memoryUsage().heapUsed - before).toBeLessThan(1 << 20);
});

it('minus zero is kept, in a form that any decoder reads', () => {
  expect(decode(pack([-0, 0, { zero: -0 }]))).toEqual([-0, 0, { zero: -0 }]);
});

it('strings of any length keep their halves of surrogate pairs', () => {
  const unit = fc.constantFrom('a', 'é', '\ud7ff', '\ufeff', '\ufffd', '🦊', '\ud83e', '\udd8a', '\ud800', '\udfff');
  const property = fc.property(fc.string({ unit, maxLength: 150, size: 'max' }), (text) => {
    expect(unpack(pack([text, { [text]: 1 }]))).toEqual([text, { [text]: 1 }]);
  });
  fc.assert(property, SEEDED);
});

it('what a getter packs is kept as exactly as any other value', () => {
  const nested = {
    get inner() {
      return unpack(pack({ zero: -0, at: new Date(5), gone: undefined }));
    },
  };
  expect(unpack(pack(nested))).toStrictEqual({ inner: { zero: -0, at: new Date(5) } });
});
