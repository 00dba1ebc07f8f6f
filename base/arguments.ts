// Checks of what users pass in. `path` names the argument, as in `spawn.props.hp`.
import { EarshotError, type ErrorCode, show } from './errors.js';

export function invalid(path: string, problem: string, code: ErrorCode = 'invalid-argument'): EarshotError {
  return new EarshotError(code, `${path}: ${problem}`);
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  // Compared by depth, so that objects from another realm (an iframe, a test runner's context) count too.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function checkObject(value: unknown, path: string, code?: ErrorCode): Record<string, unknown> {
  if (!isPlainObject(value)) throw invalid(path, `expected a plain object, got ${show(value)}`, code);
  return value;
}

export function checkNumber(value: unknown, path: string, least = Number.NEGATIVE_INFINITY): number {
  if (typeof value !== 'number' || !Number.isFinite(value)) {
    throw invalid(path, `expected a finite number, got ${show(value)}`);
  }
  if (value < least) throw invalid(path, `expected ${least} or more, got ${value}`);
  return value;
}

export function checkBoolean(value: unknown, path: string): boolean {
  if (typeof value !== 'boolean') throw invalid(path, `expected true or false, got ${show(value)}`);
  return value;
}

export function checkFunction(value: unknown, path: string): void {
  if (typeof value !== 'function') throw invalid(path, `expected a function, got ${show(value)}`);
}

/** Refuses keys that are not `known`. */
export function checkKeys(value: unknown, path: string, known: readonly string[]): void {
  const options = checkObject(value, path);
  for (const key in options) {
    if (!known.includes(key) && options[key] !== undefined) throw invalid(path, unknownName(key, known));
  }
}

export function unknownName(name: string, known: readonly string[]): string {
  if (known.length === 0) return `${show(name)} is unknown`;
  const distances = known.map((candidate) => editDistance(name.slice(0, 64).toLowerCase(), candidate.toLowerCase()));
  const nearest = known[distances.indexOf(Math.min(...distances))];
  const isClose = Math.min(...distances) <= Math.max(2, nearest.length / 2);
  return `${show(name)} is unknown; ${isClose ? `did you mean "${nearest}"?` : `the nearest is "${nearest}", of ${known.join(', ')}`}`;
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, i) => i);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++)
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + (a[i] === b[j] ? 0 : 1)));
    row = next;
  }
  return row[b.length];
}
