import { checkKeys, checkNumber } from '../../base/arguments.js';
import { checkName } from '../../protocol/codec/text.js';
import { packChecked } from '../../protocol/codec/values.js';
import type { Request } from '../rpc/calls.js';
import type { JoinedWorld } from './context.js';
import type { CallOptions } from './types.js';

const DEFAULT_TIMEOUT_MS = 5000;

export function timeoutOf(options: CallOptions): number {
  checkKeys(options, 'call', ['timeoutMs']);
  return checkNumber(options.timeoutMs ?? DEFAULT_TIMEOUT_MS, 'call.timeoutMs', 0);
}

/** Checks what a user gives to `call` or `send`. */
export function contentOf({ client }: JoinedWorld, name: string, args: unknown): Pick<Request, 'name' | 'args'> {
  return { name: checkName(name, 'name', client.limits), args: packChecked(args, 'args', client.limits) };
}
