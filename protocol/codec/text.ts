// Checks of the names and strings that users pass in, against what the wire can carry.
import { invalid } from '../../base/arguments.js';
import { type ErrorCode, show } from '../../base/errors.js';
import { checkLimit, type Limits } from '../limits.js';

export function checkText(value: string, path: string, limits: Limits, code?: ErrorCode): string {
  checkLimit(limits, 'maxTextLength', value.length, `${path}: length`);
  // UTF-8 cannot carry half a surrogate pair, so such text would arrive changed.
  if (/\p{Surrogate}/u.test(value)) throw invalid(path, `${show(value)} is not well-formed Unicode`, code);
  return value;
}

export function checkName(value: unknown, path: string, limits: Limits, code?: ErrorCode): string {
  if (typeof value !== 'string' || value === '') {
    throw invalid(path, `expected a non-empty string, got ${show(value)}`, code);
  }
  return checkText(value, path, limits, code);
}
