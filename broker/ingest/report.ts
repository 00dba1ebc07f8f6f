// Turns one device's JSON report into a state.
import { checkObject, invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import { checkScalar, type Scalar } from '../../protocol/codec/scalars.js';
import { checkName } from '../../protocol/codec/text.js';
import { checkLimit, type Limits } from '../../protocol/limits.js';
import { attrField, FieldSet, parseData } from '../../protocol/pubsub/fields.js';
import { type Change, componentOf, POSE_COMPONENTS } from '../../protocol/pubsub/records.js';
import { isNumberAsText, numberFrom, parsePayload, timeFrom } from './payload.js';
import type { Attribute, IngestRule } from './rules.js';
import { type Message, textOf } from './selectors.js';

/** What a device said last, which is the whole of its state. */
export interface Report {
  /** The values of the rule's `attrs`, in the same order. */
  readonly attrs: readonly (Scalar | undefined)[];
  readonly change: Change;
  /** The time of the fix, if the rule has `time`. */
  readonly timeMs: number | undefined;
}

/** Hears of what a plain rule takes as it always has, though its user will hardly have meant that. */
export type Doubt = (warning: string) => void;

export const TO_MAP = 'write attrs as a map, such as { lat: $.lat, lon: $.lon }';

/** Returns `undefined` for a message that the rule's `when` passes over. */
export function readMessage(
  subject: string,
  payload: Uint8Array,
  rule: IngestRule,
  limits: Limits,
  doubt: Doubt,
): Message | undefined {
  checkLimit(limits, 'maxDataBytes', payload.length, 'payload: size in bytes');
  const levels = subject.split(rule.syntax.between);
  const passes = (message: Message, readsPayload: boolean): boolean =>
    rule.when.every(({ selector, test }) => selector.readsPayload !== readsPayload || test(selector.read(message)));
  // The subject is judged first, since the payloads of other subjects need not be JSON.
  if (!passes({ levels, json: undefined }, false)) return undefined;
  if (payload.length === 0) {
    if (rule.isPlain) throw invalid('payload', `it is empty; for that to remove the device, ${TO_MAP}`);
    return { levels, json: undefined };
  }
  const { rounded, exact } = parsePayload(payload);
  if (rule.isPlain && exact !== rounded) doubt(`a long whole number loses digits; to keep it as text, ${TO_MAP}`);
  const message = { levels, json: checkObject(rule.isPlain ? rounded : exact, 'payload') };
  return passes(message, true) ? message : undefined;
}

export function keyIn(message: Message, { key }: IngestRule, limits: Limits): string {
  return checkName(textOf(key, message), key.text, limits);
}

function mappedValue({ selector, mostDegrees, isCoordinate }: Attribute, message: Message): unknown {
  const { text, isOptional, divisor } = selector;
  const value = selector.read(message);
  if (value === undefined || value === null) {
    if (isOptional) return undefined;
    throw invalid(text, `it is ${value === null ? 'null' : 'missing'}; if it may be, write "${text}?"`);
  }
  if (!isCoordinate && divisor === undefined) return value;
  const number = numberFrom(value, text) / (divisor ?? 1);
  if (mostDegrees && Math.abs(number) > mostDegrees)
    throw invalid(text, `expected degrees from -${mostDegrees} to ${mostDegrees}, got ${number}`);
  return number;
}

function plainValue(attribute: Attribute, message: Message, last: Scalar | undefined, doubt: Doubt): unknown {
  const { selector, isCoordinate, mostDegrees } = attribute;
  const value = selector.read(message);
  // A GPS receiver with no fix may say "N/A", which would take its device out of every range.
  if (typeof last === 'number' && typeof value !== 'number')
    throw invalid(selector.text, `expected a number, as before, got ${show(value)}`);
  if (isCoordinate && typeof value === 'string') {
    const outcome = isNumberAsText(value) ? 'read it as a number' : 'skip such reports';
    doubt(`${selector.text} is text, which no range matches; to ${outcome}, ${TO_MAP}`);
  }
  if (mostDegrees && typeof value === 'number' && Math.abs(value) > mostDegrees)
    doubt(`${selector.text} is past ${mostDegrees} degrees; to skip such reports, ${TO_MAP}`);
  return value;
}

function timeIn(message: Message, { time }: IngestRule): number | undefined {
  const value = time?.read(message) ?? undefined;
  if (!time || (value === undefined && time.isOptional)) return undefined;
  if (value === undefined) throw invalid(time.text, `it is missing; if it may be, write "${time.text}?"`);
  return timeFrom(value, time.text);
}

/** Throws an error that says what is wrong with the report. `last` is the same device's previous one. */
export function readReport(
  message: Message,
  rule: IngestRule,
  limits: Limits,
  last: Report | undefined,
  doubt: Doubt,
): Report {
  const data = new Map(Object.entries(message.json as object));
  const lanes = POSE_COMPONENTS.map(() => Number.NaN);
  const fields = [];
  const attrs: (Scalar | undefined)[] = [];
  for (const [at, attribute] of rule.attrs.entries()) {
    const { name, selector } = attribute;
    const given = rule.isPlain
      ? plainValue(attribute, message, last?.attrs[at], doubt)
      : mappedValue(attribute, message);
    const value = given === undefined && selector.isOptional ? undefined : checkScalar(given, selector.text, limits);
    attrs.push(value);
    if (selector.topField !== undefined) data.delete(selector.topField);
    if (typeof value === 'number' && componentOf(name) >= 0) lanes[componentOf(name)] = value;
    else if (value !== undefined) fields.push(attrField(name, value));
  }
  fields.push(...parseData(Object.fromEntries(data), 'payload', limits));
  // This merge only checks the limits on a state as a whole.
  new FieldSet().merge(fields, 'payload', limits);
  return { attrs, change: { isWhole: true, isAbsolute: true, lanes, fields }, timeMs: timeIn(message, rule) };
}
