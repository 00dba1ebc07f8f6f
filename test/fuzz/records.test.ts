import { expect, it } from 'vitest';
import { Reader } from '../../protocol/codec/bytes.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { pack } from '../../protocol/codec/values.js';
import { DEFAULT_LIMITS as LIMITS } from '../../protocol/limits.js';
import { shortened } from '../../protocol/pubsub/diff.js';
import { attrField, dataField, isPatch } from '../../protocol/pubsub/fields.js';
import { patchedField } from '../../protocol/pubsub/patches.js';
import { FrameWriter, Other, readChange, readRecords, writeWhole } from '../../protocol/pubsub/records.js';
import { FrameWriterV2, readRecordsV2 } from '../../protocol/pubsub/records-v2.js';
import { Predictor } from '../../protocol/pubsub/steps.js';
import { inventory } from '../support/inventory.js';
import { AMPLY, faultsOf } from './fuzzing.js';

const BASE = pack(inventory(4));

/** Two slots, with every kind of move, and a change that has a patch. */
function sample(out: FrameWriter): Uint8Array {
  const predictor = new Predictor();
  for (const slot of [0, 1]) {
    predictor.open(slot);
    writeWhole(out.other(slot, Other.Open), [1, 2, 0, 3], 0, [attrField('team', 'red')]);
  }
  for (const step of [
    [1, 0, 0, 0],
    [2, 1, 0, 0],
    [300, -9000, 5, 0],
    [300, -9000, 6, 1],
    [0, 0, 1, 0],
  ])
    for (const slot of [1, 0, 1]) out.delta(slot, predictor, step, [0, 0, 0, 0], []);
  out.delta(0, predictor, [0.5, 0, 0, 0], [0, 0, 0, 0], [shortened(dataField('bag', pack(inventory(5))), BASE)]);
  return out.endRecords().copy();
}

it.each([2, 3])(
  'mutated records of version %i are refused by name, or give whole steps and bounded values',
  AMPLY,
  async (version) => {
    const read = (input: Uint8Array): void => {
      let count = 0;
      const check = (slot: number): void => {
        if (slot >= count) throw malformed('a record names an empty slot');
      };
      const sink = {
        move(slot: number, ...steps: number[]) {
          check(slot);
          expect(steps.every(Number.isSafeInteger)).toBe(true);
        },
        change(slot: number, { fields }) {
          check(slot);
          for (const field of fields.filter(isPatch))
            expect(patchedField(field, BASE, 1000).packedLength).toBeLessThan(2000);
        },
        other(slot: number, op: number, reader: Reader) {
          if (op !== Other.Open || slot !== count++) throw malformed('unknown record');
          readChange(reader, LIMITS);
        },
      };
      if (version === 3) readRecords(new Reader(input), sink, LIMITS, new Predictor());
      else readRecordsV2(new Reader(input), sink, LIMITS);
    };
    const samples = [sample(version === 3 ? new FrameWriter() : new FrameWriterV2())];
    expect(await faultsOf({ samples, cases: 3000, codes: ['malformed-frame', 'limit-exceeded'], read })).toEqual([]);
  },
);
