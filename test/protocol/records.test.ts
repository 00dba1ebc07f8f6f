import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Reader } from '../../protocol/codec/bytes.js';
import { pack } from '../../protocol/codec/values.js';
import { DEFAULT_LIMITS as LIMITS } from '../../protocol/limits.js';
import { attrField, dataField } from '../../protocol/pubsub/fields.js';
import { FrameWriter, readChange, readRecords, writeWhole } from '../../protocol/pubsub/records.js';
import { finite, SEEDED, scalar, text } from './arbitraries.js';

const lane = fc.oneof(
  { arbitrary: fc.integer({ min: -2, max: 2 }), weight: 8 },
  { arbitrary: fc.constantFrom(Number.NaN, 2 ** 50, -(2 ** 50), 2 ** 50 + 1, 0.1), weight: 2 },
  { arbitrary: fc.oneof(finite, fc.maxSafeInteger()), weight: 1 },
);
const pose = fc.tuple(lane, lane, lane, fc.oneof(fc.constant(Number.NaN), lane));
const field = fc.oneof(
  fc.tuple(text, fc.option(scalar, { nil: undefined })).map(([name, value]) => attrField(name, value)),
  fc.tuple(text, fc.option(fc.jsonValue(), { nil: undefined })).map(([name, value]) => dataField(name, pack(value))),
);
const fields = fc.oneof(fc.constant([]), fc.array(field, { maxLength: 3 }));

it('a run of deltas takes each slot from its baseline to exactly its pose', () => {
  const step = fc.record({ slot: fc.nat(200_000), before: pose, after: pose, fields, hasBaseline: fc.boolean() });
  const property = fc.property(fc.uniqueArray(step, { selector: ({ slot }) => slot }), (steps) => {
    const out = new FrameWriter();
    const written = steps.filter(({ slot, before, after, fields, hasBaseline }) =>
      out.delta(slot, after, hasBaseline ? before : undefined, 0, fields),
    );
    const held = new Map(steps.map(({ slot, before }) => [slot, { pose: [...before], fields: [] as unknown[] }]));
    const at = (slot: number) => held.get(slot) ?? expect.unreachable(`slot ${slot} was not written`);
    const reader = new Reader(out.endRecords().written());
    const count = readRecords(
      reader,
      {
        move(slot, ...steps) {
          for (const [index, step] of steps.entries()) at(slot).pose[index] += step;
        },
        change(slot, { lanes, isAbsolute, fields }) {
          const pose = at(slot).pose.map((old, index) =>
            isAbsolute ? (lanes[index] ?? old) : old + (lanes[index] ?? 0),
          );
          held.set(slot, { pose, fields: [...fields] });
        },
        other: () => expect.unreachable('a delta is a move or a change'),
      },
      LIMITS,
    );
    expect([count, reader.done]).toEqual([written.length, true]);
    expect([...held.values()]).toEqual(steps.map(({ after, fields }) => ({ pose: after, fields })));
  });
  fc.assert(property, SEEDED);
});

it('a whole state needs no baseline', () => {
  const property = fc.property(pose, fields, (lanes, fields) => {
    const out = new FrameWriter();
    writeWhole(out, lanes, 0, fields);
    expect(readChange(new Reader(out.written()), LIMITS)).toEqual({ isWhole: true, isAbsolute: true, lanes, fields });
  });
  fc.assert(property, SEEDED);
});

it('a small step takes three bytes, a turn four, and no change none', () => {
  const sizeOf = (pose: number[]): number => {
    const out = new FrameWriter();
    out.delta(0, pose, [1e9, -1e9, 0, Number.NaN], 0, []);
    return out.length;
  };
  const poses = [
    [1e9 + 63, -1e9 - 64, 0, Number.NaN],
    [1e9 + 30, -1e9, 5, Number.NaN],
    [1e9, -1e9, 0, Number.NaN],
  ];
  expect(poses.map(sizeOf)).toEqual([3, 4, 0]);
});
