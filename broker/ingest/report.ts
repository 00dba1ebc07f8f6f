// Turns one device's JSON report into a state.
import { checkObject, invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import { checkScalar, type Scalar } from '../../protocol/codec/scalars.js';
import { checkName } from '../../protocol/codec/text.js';
import { checkLimit, type Limits } from '../../protocol/limits.js';
import { attrField, FieldSet, parseData } from '../../protocol/pubsub/fields.js';
import { type Change, componentOf, POSE_COMPONENTS } from '../../protocol/pubsub/records.js';
import type { IngestRule } from './rules.js';

/** What a device said last, which is the whole of its state. */
export interface Report {
  readonly payload: Uint8Array;
  /** The values of the rule's `attrs`, in the same order. */
  readonly attrs: readonly Scalar[];
  readonly change: Change;
}

const utf8 = new TextDecoder('utf-8', { fatal: true });

function jsonIn(payload: Uint8Array): unknown {
  try {
    // Firmware in C often sends a string's closing zero too.
    return JSON.parse(utf8.decode(payload.at(-1) === 0 ? payload.subarray(0, -1) : payload));
  } catch {
    throw invalid('payload', payload.length === 0 ? 'it is empty' : 'it is not JSON in UTF-8');
  }
}

export function keyIn(subject: string, { syntax, keyLevel }: IngestRule, limits: Limits): string {
  return checkName(subject.split(syntax.between)[keyLevel], `level ${keyLevel} of the subject`, limits);
}

/** Parses a report, or throws an error that says what is wrong with it. `last` is the same device's previous report. */
export function readReport(payload: Uint8Array, rule: IngestRule, limits: Limits, last: Report | undefined): Report {
  checkLimit(limits, 'maxDataBytes', payload.length, 'payload: size in bytes');
  const all = new Map(Object.entries(checkObject(jsonIn(payload), 'payload')));
  const attrs = rule.attrs.map((name, at) => {
    const value = checkScalar(all.get(name), `payload.${name}`, limits);
    // A GPS receiver with no fix may say "N/A", which would take its device out of every range.
    if (typeof last?.attrs[at] === 'number' && typeof value !== 'number')
      throw invalid(`payload.${name}`, `expected a number, as before, got ${show(value)}`);
    all.delete(name);
    return value;
  });
  const lanes = POSE_COMPONENTS.map((name) => attrs[rule.attrs.indexOf(name)]).map((value) =>
    typeof value === 'number' ? value : Number.NaN,
  );
  const fields = [
    ...rule.attrs.flatMap((name, at) =>
      componentOf(name) >= 0 && typeof attrs[at] === 'number' ? [] : attrField(name, attrs[at]),
    ),
    ...parseData(Object.fromEntries(all), 'payload', limits),
  ];
  // This merge only checks the limits on a state as a whole.
  new FieldSet().merge(fields, 'payload', limits);
  return { payload: Uint8Array.from(payload), attrs, change: { isWhole: true, isAbsolute: true, lanes, fields } };
}
