// Checks of what users pass to `call` and `send`.
import { checkKeys, checkNumber } from '../../base/arguments.js';
import { checkName } from '../../protocol/codec/text.js';
import { packChecked } from '../../protocol/codec/values.js';
import type { Limits } from '../../protocol/limits.js';
import type { CallContent } from './call-request.js';

export interface CallOptions {
  /** Default 5000. */
  timeoutMs?: number;
}

const DEFAULT_TIMEOUT_MS = 5000;

export function timeoutOf(options: CallOptions): number {
  checkKeys(options, 'call', ['timeoutMs']);
  return checkNumber(options.timeoutMs ?? DEFAULT_TIMEOUT_MS, 'call.timeoutMs', 0);
}

export function contentOf(name: string, args: unknown, limits: Limits): CallContent {
  return { name: checkName(name, 'name', limits), args: packChecked(args, 'args', limits) };
}
