import { decode, ExtData, encode } from '@msgpack/msgpack';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DEFAULT_LIMITS as LIMITS } from '../../protocol/limits.js';
import { checkPacked, packChecked, unpack } from '../../protocol/values.js';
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
