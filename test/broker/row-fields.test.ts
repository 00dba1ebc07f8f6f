import { expect, test } from 'vitest';
import { FOR_ANY_NODE, FOR_BOUND_NODE, FOR_PEERS, RowFields } from '../../broker/state/row-fields.js';
import { Writer } from '../../protocol/codec/bytes.js';
import { pack } from '../../protocol/codec/values.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { Audience, attrField, dataField, FieldSet } from '../../protocol/pubsub/fields.js';
import { NO_FIELDS, writeWhole } from '../../protocol/pubsub/records.js';
import { seededRandom } from '../../testing/random.js';

const NAMES = ['a', 'ab', 'hp', 'größe', '名前', '', 'n'.repeat(130), 'b', 'c', 'd', 'e'];
const VALUES = [undefined, undefined, 0, 7, 1e9, 0.5, true, 'a', 'hp', 'größe', 'v'.repeat(300)];
const AUDIENCES = [Audience.Attribute, Audience.Everyone, Audience.Brokers, Audience.Bound];
const POSE = [1, 2, Number.NaN, Number.NaN];
const RECEIVERS = [
  [FOR_ANY_NODE, [Audience.Attribute, Audience.Everyone]],
  [FOR_BOUND_NODE, [Audience.Attribute, Audience.Everyone, Audience.Bound]],
  [FOR_PEERS, AUDIENCES],
] as const;

function outcomeOf(merge: () => readonly unknown[]) {
  try {
    return merge();
  } catch (error) {
    return error.message;
  }
}

// Few names keep a state packed, and many take it back and forth between the two forms.
test.each([
  [2, 1000],
  [4, 40],
  [5, 600],
  [NAMES.length, 5000],
])("a row's fields behave as a FieldSet does, with %i names and %i bytes allowed", (nameCount, maxDataBytes) => {
  const random = seededRandom(nameCount);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const limits = { ...DEFAULT_LIMITS, maxDataBytes, maxAttrs: 9 };
  const names = NAMES.slice(0, nameCount);
  const [fields, model] = [new RowFields(), new FieldSet()];
  const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
  const shown = (list) => JSON.stringify(list.map((field) => ({ ...field, bytes: hex(field.bytes) })));
  for (let step = 0; step < 400; step++) {
    const change = [...new Set([pick(names), pick(names)])].map((name) => {
      const [audience, value] = [pick(AUDIENCES), pick(VALUES)];
      if (audience === Audience.Attribute) return attrField(name, value);
      return dataField(name, value === undefined ? undefined : pack(value), audience);
    });
    expect(outcomeOf(() => fields.setNumbers(change) ?? fields.merge(change, limits))).toEqual(
      outcomeOf(() => model.merge(change, 'state', limits)),
    );
    expect([fields.bytes, fields.weight, fields.revision]).toEqual([model.bytes, model.weight, model.revision]);
    expect(shown(fields.all())).toBe(shown(model.all()));
    expect(names.map((name) => fields.attr(name))).toEqual(names.map((name) => model.attrs.get(name)?.value));

    const [mask, audiences] = pick(RECEIVERS);
    const projection = pick([undefined, new Set([pick(names), pick(names)])]);
    const owed = model
      .all()
      .filter(({ audience }) => audiences.includes(audience))
      .filter(({ audience, name }) => audience !== Audience.Everyone || (projection?.has(name) ?? true));
    const [written, expected] = [new Writer(4).byte(9), new Writer().byte(9)];
    writeWhole(written, POSE, 0, NO_FIELDS);
    fields.write(written, 1, mask, projection);
    writeWhole(expected, POSE, 0, owed);
    expect(hex(written.written())).toBe(hex(expected.written()));
  }
});
