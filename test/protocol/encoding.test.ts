import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { readScalar, writeScalar } from '../../protocol/codec/scalars.js';
import { DEFAULT_LIMITS as LIMITS } from '../../protocol/limits.js';
import { thrownBy } from '../support/failures.js';
import { SEEDED, scalar, text } from './arbitraries.js';

const item = fc.oneof(
  fc.tuple(fc.constant('byte'), fc.nat(255)),
  fc.tuple(fc.constant('uint'), fc.oneof(fc.nat(), fc.maxSafeNat())),
  fc.tuple(fc.constant('int'), fc.oneof(fc.integer(), fc.integer({ min: -(2 ** 51), max: 2 ** 51 }))),
  fc.tuple(fc.constant('float'), fc.double()),
  fc.tuple(fc.constant('text'), text),
  fc.tuple(fc.constant('blob'), fc.uint8Array({ maxLength: 300, size: 'max' })),
);

describe('bytes', () => {
  it('are read as they were written, and never past a cut', () => {
    const property = fc.property(fc.array(item, { minLength: 1 }), fc.nat(), (items, cut) => {
      const writer = new Writer(1);
      for (const [kind, value] of items) writer[kind](value as never);
      const readAll = (reader: Reader) => [items.map(([kind]) => [kind, reader[kind]()]), reader.done];
      // At an offset, as frames are in a socket's buffer.
      expect(readAll(new Reader(Uint8Array.of(9, ...writer.written()).subarray(1)))).toEqual([items, true]);
      const shortened = new Reader(writer.written().subarray(0, cut % writer.length));
      expect(thrownBy(() => readAll(shortened))).toBe('malformed-frame: malformed frame: it ends early');
    });
    fc.assert(property, SEEDED);
  });

  it('hold the integers round every power of two', () => {
    for (let power = 0; power < 52; power++) {
      for (const value of [2 ** power - 1, 2 ** power, 2 ** power + 1]) {
        const reader = new Reader(
          new Writer()
            .uint(value)
            .int(value)
            .int(0 - value)
            .written(),
        );
        expect([reader.uint(), reader.int(), reader.int()]).toEqual([value, value, 0 - value]);
      }
    }
  });

  it('have the layout that other clients rely on', () => {
    expect([...new Writer().uint(300).int(-2).text('é').float(1).written()]).toEqual([
      0xac, 2, 3, 2, 0xc3, 0xa9, 0, 0, 0, 0, 0, 0, 0xf0, 0x3f,
    ]);
  });

  it('refuse an integer past 53 bits, and text that is not UTF-8', () => {
    expect(thrownBy(() => new Reader(Uint8Array.of(...Array(7).fill(128), 16)).uint())).toMatch(/too large$/);
    expect(thrownBy(() => new Reader(Uint8Array.of(2, 0xc3, 0x28)).text())).toMatch(/not UTF-8$/);
  });
});

describe('a scalar', () => {
  it('is read exactly as it was written', () => {
    const property = fc.property(fc.option(scalar, { nil: undefined }), (value) => {
      const writer = new Writer();
      writeScalar(writer, value);
      const reader = new Reader(writer.written());
      expect([readScalar(reader, LIMITS), reader.done]).toEqual([value, true]);
    });
    fc.assert(property, SEEDED);
  });

  it.each([Number.NaN, Number.POSITIVE_INFINITY])('is never %d', (value) => {
    const reader = new Reader(new Writer().byte(4).float(value).written());
    expect(thrownBy(() => readScalar(reader, LIMITS))).toMatch(/a number is not finite$/);
  });
});
