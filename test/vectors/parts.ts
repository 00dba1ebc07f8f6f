// Vectors of the parts of messages, and of what a client computes.

import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { writeScalar } from '../../protocol/codec/scalars.js';
import { pack } from '../../protocol/codec/values.js';
import { heartbeatMs } from '../../protocol/heartbeats.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { applyPatch } from '../../protocol/pubsub/data.js';
import { diff } from '../../protocol/pubsub/diff.js';
import { writeEventBody, writePeer } from '../../protocol/pubsub/events.js';
import { parseFilter, writeFilter } from '../../protocol/pubsub/filter.js';
import * as globe from '../../protocol/pubsub/globe-options.js';
import { generatedKeyPrefix } from '../../protocol/pubsub/keys.js';
import { weave } from '../../protocol/pubsub/steps.js';
import { parseWatch } from '../../protocol/pubsub/watch-options.js';
import { writeWatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { writeDrawnTimes } from '../../protocol/world/drawn-times.js';
import { headingSteps, Units } from '../../protocol/world/units.js';
import type { Json } from '../../tooling/conform/judging.js';
import * as decode from './decode.js';

const NODE_ID = 'mD3x0Qk7c1Wv-9_Z';

function written(write: (writer: Writer) => unknown): Uint8Array {
  const writer = new Writer();
  write(writer);
  return writer.copy();
}

const ofType = (kind: string, values: unknown[], write: (writer: Writer, value: Json) => unknown) =>
  values.map((value, at) => ({
    name: `${kind} ${at + 1}`,
    kind,
    hex: written((writer) => write(writer, value)),
    value,
  }));

const sized = (length: number) => Array.from({ length }, (_, at) => at);

export const types = () => [
  ...ofType('uint', [0, 1, 127, 128, 16_383, 16_384, 2 ** 32, 2 ** 53 - 1], (writer, value) => writer.uint(value)),
  ...ofType('int', [0, -1, 1, -64, 64, -(2 ** 31), 2 ** 51], (writer, value) => writer.int(value)),
  ...ofType('float', [0, -0, 0.1, -1.5e300, 5e-324, Infinity, -Infinity], (writer, value) => writer.float(value)),
  ...ofType('text', ['', 'gate', 'é€😀', 'x'.repeat(128)], (writer, value) => writer.text(value)),
  ...ofType(
    'scalar',
    [undefined, false, true, '', 'red', 0, -0, 1, -1, 61, 62, 0.5, 2 ** 50, -(2 ** 50), 2 ** 50 + 1],
    writeScalar,
  ),
  ...ofType('peer', [{ nodeId: NODE_ID }, { nodeId: NODE_ID, user: 'Zoë' }], writePeer),
  ...ofType(
    'data',
    [
      ...[undefined, null, true, false, 0, -0, 0.1, NaN, Infinity, -32, -33, '', 'é€😀'],
      ...[7, 8, 16, 32].flatMap((bits) => [2 ** bits - 1, 2 ** bits, -(2 ** bits) - 1]),
      ...[2 ** 53 - 1, 'x'.repeat(32), 'x'.repeat(256), [], sized(16), {}, { a: [null, { b: 1 }] }],
      ...[Object.fromEntries(sized(16).map((at) => [`k${at}`, at])), Uint8Array.of(0, 255)],
      ...[1e12, 1e12 + 1, -1].map((ms) => new Date(ms)),
    ],
    (writer, value) => writer.blob(pack(value)),
  ),
];

/** `input` is what a user gives. */
const fromInputs = (
  kind: string,
  inputs: Record<string, Json>,
  write: (writer: Writer, input: Json) => unknown,
  read,
) =>
  Object.entries(inputs).map(([name, input]) => {
    const hex = written((writer) => write(writer, input));
    return { name, kind, input, hex, value: read(new Reader(hex)) };
  });

export const filters = () =>
  fromInputs(
    'filter',
    {
      everything: {},
      values: { team: 'red', level: 7, armed: true },
      'a range': { x: [-0.5, 100] },
      'closed bounds': { x: { gte: 1 }, y: { lte: 2 } },
      'open bounds': { x: { gt: 1, lt: 2 }, y: { gt: 0 }, z: { lt: 0 }, w: { gt: -1 } },
      lists: { team: { in: ['red', 1, false] }, level: { not: [1, 2] }, name: { not: 'bob' } },
      'a prefix': { key: { prefix: 'van-' } },
      'every operator': { a: { gte: 0, in: [1, 2], not: 2, prefix: '' } },
    },
    (writer, filter) => writeFilter(writer, parseFilter(filter, 'filter', DEFAULT_LIMITS)),
    decode.filter,
  );

const centred = { x: 1.5, y: -2, range: 10 };
const square = [
  [0, 0],
  [1, 0],
  [1, 1],
  [0, 1],
  [0, 0],
];
const ofWorld = { topic: '$objects:main', filter: [], axes: ['x', 'y'], hears: true, follow: 'ann', range: 5000 };

export const watches = () => [
  ...fromInputs(
    'spec',
    Object.fromEntries(
      Object.entries({
        'a whole topic': {},
        'a square': centred,
        'a circle with a margin': { ...centred, shape: 'circle', margin: 2 },
        'round a key, on other axes': { follow: 'van', range: 10, axes: ['u', 'v'] },
        'some props of the nearest few': { ...centred, props: ['load'], maxItems: 5, where: { free: true } },
        'an interval': { intervalMs: 100 },
        'a whole pace': {
          ...centred,
          intervalMs: 100,
          maxIntervalMs: 900,
          criticalRange: 4,
          fovDegrees: 180,
          heading: 1,
          attenuate: true,
          maxBytesPerSecond: 4000,
        },
        'a circle on the globe': { near: { lat: 60.17, lon: 24.94 }, radiusMetres: 2000 },
        'a box on the globe': { bbox: [170, -10, -170, 10], margin: 50 },
        'a polygon on the globe': { within: { type: 'Polygon', coordinates: [square] } },
      }).map(([name, options]) => [name, { topic: 'vans', filter: { team: 'red' }, options }]),
    ),
    (writer, { topic, filter, options }) =>
      writeWatchSpec(writer, parseWatch(topic, filter, options, DEFAULT_LIMITS, globe)),
    decode.spec,
  ),
  ...fromInputs(
    'spec',
    {
      'a view through walls that ends with its target': { ...ofWorld, throughWalls: true, endsWithTarget: true },
      'a view with a height': { ...ofWorld, follow: undefined, x: 0, y: 0, z: 100, height: 300 },
      'a view with slack, tiles and a trim': {
        ...{ ...ofWorld, x: 0, y: 0, slack: 500, tiles: { keepRange: 100, ids: [0, 7] } },
        shown: { range: 4000, margin: 10, isCircle: true, showsMargin: true },
      },
      'a halo': { topic: '$objects:main', filter: [], halo: 1000 },
      'one key': { topic: 'vans', filter: [], follow: 'van' },
    },
    writeWatchSpec,
    decode.spec,
  ).map(({ input: _, ...vector }) => vector),
];

export const events = () =>
  fromInputs(
    'event',
    {
      'with nothing': {},
      'with attributes and data': { attrs: new Map(Object.entries({ x: 1.5, team: 'red', on: true })), data: { a: 1 } },
      'with an extent': { attrs: new Map(Object.entries({ x: 0, y: 0 })), extent: 2.5 },
      'after a state, for its holders': { after: { topic: 'vans', key: 'van' }, isForHolders: true },
      'with the other flags': { canWait: true, needsSight: true, followsDeletes: true },
    },
    (writer, event) => writeEventBody(writer, { topic: 'news', attrs: new Map(), ...event, data: pack(event.data) }),
    decode.event,
  ).map(({ input: _, ...vector }) => vector);

const computed = (kind: string, inputs: Json[], compute: (input: Json) => unknown) =>
  inputs.map((input, at) => ({ name: `${kind} ${at + 1}`, kind, input, value: compute(input) }));

export function derived() {
  const lengths = [0.01, 0.5, 3].flatMap((precision) =>
    [0.07, -1.25, 4.5, 1e9].map((length) => ({ precision, length })),
  );
  const last = pack(sized(60).map((at) => `item ${at}`));
  const patch = diff(last, pack(sized(60).map((at) => (at === 30 ? 'a sword' : `item ${at}`))));
  return [
    ...computed('quanta', lengths, ({ precision, length }) => new Units(precision).toQuanta(length)),
    ...computed(
      'distance',
      lengths.filter(({ length }) => length > 0),
      ({ precision, length }) => new Units(precision).distance(length),
    ),
    ...computed(
      'position',
      [0.01, 0.5, 3].map((precision) => ({ precision, quanta: 7 })),
      ({ precision, quanta }) => new Units(precision).fromQuanta(quanta),
    ),
    ...computed('heading', [0, 1, -Math.PI, 7], headingSteps),
    ...computed(
      'residuals',
      [
        [0, 0],
        [1, -1],
        [300, 5],
        [-32_768, 32_767],
      ],
      ([x, y]) => weave(x, y),
    ),
    ...computed('patch', [{ last, patch }], ({ last, patch }) => applyPatch(last, patch)),
    ...computed('key prefix', [NODE_ID], generatedKeyPrefix),
    ...computed('heartbeat', [0, 2000, 60_000], heartbeatMs),
    ...computed('drawn times', [{ middleMs: 1000, drawn: { rat: 900, bat: 1004, Zoë: 1050 } }], ({ middleMs, drawn }) =>
      writeDrawnTimes(new Map(Object.entries(drawn)), middleMs),
    ),
  ];
}
