import type { Request } from '../../engines/replication/calls.js';
import { checkKeys, checkName, checkNumber } from '../../protocol/arguments.js';
import { packChecked } from '../../protocol/values.js';
import type { WorldContext } from './context.js';
import type { CallOptions } from './types.js';

const DEFAULT_TIMEOUT_MS = 5000;

export function timeoutOf(options: CallOptions): number {
  checkKeys(options, 'call', ['timeoutMs']);
  return checkNumber(options.timeoutMs ?? DEFAULT_TIMEOUT_MS, 'call.timeoutMs', 0);
}

/** Checks what a user gives to `call` or `send`. */
export function contentOf({ client }: WorldContext, name: string, args: unknown): Pick<Request, 'name' | 'args'> {
  return { name: checkName(name, 'name', client.limits), args: packChecked(args, 'args', client.limits) };
}
