// Users' data of each kind that MessagePack has, on both sides of each size at which its encoding changes.
import { upTo } from './mixed-game.js';

class Point {
  x = 1;
  y = 2;
}

const around = (...sizes: number[]): number[] => sizes.flatMap((size) => [size - 1, size]);
const mapOf = (size: number) => Object.fromEntries(upTo(size).map((i) => [i.toString(36), i % 100]));
const bytesOf = (size: number) => Uint8Array.from(upTo(size));
const nested = (depth: number): unknown => (depth === 0 ? 'core' : [nested(depth - 1)]);

/** These arrive as they were sent. */
const KEPT = {
  constants: [null, true, false],
  naturals: [0, ...around(2 ** 7, 2 ** 8, 2 ** 16, 2 ** 31, 2 ** 32, 2 ** 53)],
  negatives: [-1, ...around(-32, -(2 ** 7), -(2 ** 15), -(2 ** 31), -(2 ** 32)), Number.MIN_SAFE_INTEGER],
  fractions: [0.1, -1.5, Math.PI, Number.MIN_VALUE],
  huge: [2 ** 63, 2 ** 64, -(2 ** 63), 1e300, Number.MAX_VALUE],
  notFinite: [Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY],
  strings: ['', ...around(32, 51, 201, 256).map((size) => 'a'.repeat(size))],
  oddStrings: ['\0', 'é', '日本語', '🦊', '\uffff', '\u{10ffff}', 'a\r\nb', '日'.repeat(50), '🦊é'.repeat(100)],
  byteOrderMark: ['\ufeff', '\ufeffshort', `\ufeff${'long'.repeat(100)}`],
  halfPairs: ['\ud83e', 'a\udd8ab', '\udd8a\ud83e'],
  bytes: [0, 1, ...around(256)].map(bytesOf),
  dates: [0, 1, -1, 1000, 1_700_000_000_123, ...around(2 ** 32 * 1000, 2 ** 34 * 1000), 8.64e15, -8.64e15].map(
    (timeMs) => new Date(timeMs),
  ),
  lists: [0, ...around(16)].map(upTo),
  maps: [0, ...around(16)].map(mapOf),
  oddKeys: { '': 1, 7: 2, 'a.b': 3, '🦊': 4, toString: 5, prototype: 6, ['k'.repeat(40)]: 7 },
  likeAnExtension: { type: 5, data: bytesOf(3) },
  nested: nested(20),
};

/** These arrive as something else: `[sent, received]`. */
const CHANGED = {
  undefinedInList: [[undefined], [null]],
  undefinedInMap: [{ kept: 1, dropped: undefined }, { kept: 1 }],
  instance: [new Point(), { x: 1, y: 2 }],
  buffer: [Buffer.from([1, 2]), Uint8Array.of(1, 2)],
  partOfBytes: [bytesOf(9).subarray(3, 5), Uint8Array.of(3, 4)],
};

const side = (index: number) => Object.fromEntries(Object.entries(CHANGED).map(([name, pair]) => [name, pair[index]]));

export const SENT = { ...KEPT, ...side(0) };
export const RECEIVED = { ...KEPT, ...side(1) };

/** The release changes these as it sends them, but reads them whole from today's SDK. */
export const CORRECTED = [-0, `${'a'.repeat(60)}\ud83e`];
export const UNCORRECTED = [0, `${'a'.repeat(60)}\ufffd`];

/** Each needs a `maxDataBytes` above the default. */
export const LARGE = around(2 ** 16).flatMap((size) => ['a'.repeat(size), bytesOf(size), upTo(size), mapOf(size)]);

/** These would not arrive as they were given, so no build sends them. */
export const REFUSED = [
  1n,
  new Map(),
  new Set(),
  new Float32Array(1),
  new Date(Number.NaN),
  Symbol.iterator,
  () => {},
  JSON.parse('{ "__proto__": 1 }'),
];
