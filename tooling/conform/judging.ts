// How the kit compares what a client did with what it should have, and the two ways in which it can fail.

/** Whatever a driver has printed. */
// biome-ignore lint/suspicious/noExplicitAny: nothing is assumed of its shape, which is what the scenarios check
export type Json = any;

/** The client has broken a promise. */
export class Failure extends Error {}

/** The driver has died, hung or broken its contract. */
export class DriverFault extends Failure {}

const BRIEF_LENGTH = 200;
/** Two languages may turn the same whole number of quanta into neighbouring floats. */
const TOLERANCE = 1e-9;

export function brief(value: unknown): string {
  const text = JSON.stringify(value) ?? 'nothing';
  return text.length > BRIEF_LENGTH ? `${text.slice(0, BRIEF_LENGTH)}…` : text;
}

/** The first place in which two values differ, in words; or `undefined` if they are the same. */
export function differenceOf(actual: Json, expected: Json, path = ''): string | undefined {
  const kindOf = (value: unknown): string => (Array.isArray(value) ? 'list' : value === null ? 'null' : typeof value);
  const kind = kindOf(actual) === kindOf(expected) ? kindOf(actual) : undefined;
  if (actual === expected || (kind === 'number' && Math.abs(actual - expected) <= TOLERANCE)) return undefined;
  if (kind !== 'object' && !(kind === 'list' && actual.length === expected.length))
    return `${path && `${path}: `}expected ${brief(expected)}, got ${brief(actual)}`;
  for (const key of new Set([...Object.keys(expected), ...Object.keys(actual)])) {
    const difference = differenceOf(actual[key], expected[key], path ? `${path}.${key}` : key);
    if (difference) return difference;
  }
  return undefined;
}

/** As `differenceOf`, for only the fields that `expected` has. In those, `null` and nothing are the same. */
export function differenceIn(actual: Json, expected: object, path = ''): string | undefined {
  const fieldsOf = (value: Json): object =>
    Object.fromEntries(Object.keys(expected).map((key) => [key, value?.[key] ?? null]));
  return differenceOf(fieldsOf(actual), fieldsOf(expected), path);
}

export function check(what: string, problem: string | false | undefined): void {
  if (problem) throw new Failure(`${what}: ${problem}`);
}

export const same = (what: string, actual: Json, expected: Json): void => check(what, differenceOf(actual, expected));

export const has = (what: string, actual: Json, expected: object): void => check(what, differenceIn(actual, expected));
