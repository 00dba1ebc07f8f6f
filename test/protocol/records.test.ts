import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Reader } from '../../protocol/codec/bytes.js';
import { pack } from '../../protocol/codec/values.js';
import { DEFAULT_LIMITS as LIMITS } from '../../protocol/limits.js';
import { attrField, dataField } from '../../protocol/pubsub/fields.js';
import { applyPose, FrameWriter, Other, readChange, readRecords, writeWhole } from '../../protocol/pubsub/records.js';
import { FrameWriterV2, readRecordsV2 } from '../../protocol/pubsub/records-v2.js';
import { Predictor } from '../../protocol/pubsub/steps.js';
import { finite, SEEDED, scalar, text } from './arbitraries.js';

const lane = fc.oneof(
  { arbitrary: fc.integer({ min: -2, max: 2 }), weight: 8 },
  { arbitrary: fc.constantFrom(8191, -8192, 16_384, -16_384, 32_767, -32_768), weight: 2 },
  { arbitrary: fc.constantFrom(Number.NaN, 2 ** 50, -(2 ** 50), 2 ** 50 + 1, 0.1), weight: 1 },
  { arbitrary: fc.oneof(finite, fc.maxSafeInteger()), weight: 1 },
);
const pose = fc.tuple(lane, lane, lane, fc.oneof(fc.constant(Number.NaN), lane));
const field = fc.oneof(
  fc.tuple(text, fc.option(scalar, { nil: undefined })).map(([name, value]) => attrField(name, value)),
  fc.tuple(text, fc.option(fc.jsonValue(), { nil: undefined })).map(([name, value]) => dataField(name, pack(value))),
);
const fields = fc.oneof({ arbitrary: fc.constant([]), weight: 5 }, fc.array(field, { maxLength: 3 }));
const SLOTS = [0, 1, 2, 9, 10, 22, 23, 300, 20_000];

/** The two ends of a connection whose slots are all open, at the origin. */
function connection(version: number) {
  const [sender, receiver] = [new Predictor(), new Predictor()];
  const [sent, got] = [new Map<number, number[]>(), new Float64Array(4 * 20_001)];
  for (const slot of SLOTS) for (const end of [sender, receiver]) end.open(slot);
  const out = version === 3 ? new FrameWriter() : new FrameWriterV2();
  return {
    out,
    write(slot: number, to: number[], given = [], hasBaseline = true) {
      const from = sent.get(slot) ?? [0, 0, 0, 0];
      sent.set(slot, to);
      return out.delta(slot, sender, to, hasBaseline ? from : undefined, given);
    },
    scale(slot: number, spanMs: number) {
      out.other(slot, Other.Scale).uint(spanMs);
      sender.scale(slot, spanMs);
    },
    /** Reads what has been written, checks every pose, and lets time pass. */
    read(laterMs = 50) {
      const seen: unknown[] = [];
      const sink = {
        move(slot, ...steps) {
          for (const [c, step] of steps.entries()) got[4 * slot + c] += step;
        },
        change: (slot, change) => void [applyPose(got, 4 * slot, change), seen.push(...change.fields)],
        other: (slot, _op, reader) => receiver.scale(slot, reader.uint()),
      };
      const reader = new Reader(out.endRecords().copy());
      if (version === 3) readRecords(reader, sink, LIMITS, receiver);
      else readRecordsV2(reader, sink, LIMITS);
      expect(reader.done).toBe(true);
      for (const [slot, to] of sent) expect([...got.subarray(4 * slot, 4 * slot + 4)]).toEqual(to);
      out.reset();
      for (const end of [sender, receiver]) end.timeMs += laterMs;
      return { bytes: reader.at - 1, fields: seen };
    },
  };
}

describe.each([2, 3])('in version %i', (version) => {
  it('runs of records take each slot to exactly its pose', () => {
    const slot = fc.constantFrom(...SLOTS);
    const spanMs = fc.option(fc.nat(300), { freq: 2 });
    const record = fc.record({ slot, to: pose, fields, hasBaseline: fc.nat(9).map(Boolean), spanMs });
    const run = fc.tuple(fc.array(record, { maxLength: 20, size: 'max' }), fc.nat(500));
    const property = fc.property(fc.array(run), (runs) => {
      const wire = connection(version);
      for (const [records, laterMs] of runs) {
        for (const { slot, to, fields, hasBaseline, spanMs } of records) {
          wire.write(slot, to, fields, hasBaseline);
          if (version === 3 && spanMs !== null) wire.scale(slot, spanMs);
        }
        expect(wire.read(laterMs).fields).toEqual(records.flatMap(({ fields }) => fields));
      }
    });
    fc.assert(property, { ...SEEDED, numRuns: 150 });
  });
});

it('a whole state needs no baseline', () => {
  const property = fc.property(pose, fields, (lanes, fields) => {
    const out = new FrameWriter();
    writeWhole(out, lanes, 0, fields);
    const whole = { isWhole: true, isAbsolute: true, hasSameAttrs: false, lanes, fields };
    expect(readChange(new Reader(out.written()), LIMITS)).toEqual(whole);
  });
  fc.assert(property, SEEDED);
});

/** The bytes of each step, which is given as x, y, heading and z. */
function sizesOf(version: number, steps: number[][]): number[] {
  const wire = connection(version);
  let at = [0, 0, 0, 0];
  return steps.map((step) => {
    at = at.map((value, c) => value + (step[c] ?? 0));
    wire.write(2, at);
    return wire.read().bytes;
  });
}

it('a step like the last takes one byte, and one more to go on turning or climbing', () => {
  const walk = [[63, -64], [64, -62], [62, -62], [], [66, -62]];
  expect(sizesOf(3, walk)).toEqual([3, 1, 1, 0, 2]);
  expect(sizesOf(2, walk)).toEqual([3, 4, 3, 0, 4]);
  const turn = [[1, 0, 500], [1, 0, 510], [1, 0, 505], [1], [1], [1, 0, 0, 7], [1, 0, 0, 8]];
  expect(sizesOf(3, turn)).toEqual([5, 2, 2, 3, 1, 4, 2]);
});

it('a scaled slot takes one byte for a step that is as much longer as its time', () => {
  const wire = connection(3);
  wire.write(0, [100, 50, 0, 0]);
  wire.scale(0, 100);
  wire.read(150);
  wire.write(0, [250, 125, 0, 0]);
  expect(wire.read(50).bytes).toBe(1);
  wire.write(0, [301, 150, 0, 0]);
  expect(wire.read().bytes).toBe(1);
});
