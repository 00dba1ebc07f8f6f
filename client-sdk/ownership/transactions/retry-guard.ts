// A handler with `retry` is run again where its object goes on without it. The first run's transaction may then still be
// waiting for that object, and must not be made as well.
import { EarshotError, show } from '../../../base/errors.js';
import type { Authority, MasterHandle } from '../../world/authority.js';
import { loggedCallsOf } from '../transfer/call-queue.js';

/** It changes when the object is adopted, or is set to the store's copy. A transfer keeps it. */
function logIdOf(authority: Authority): string {
  const log = loggedCallsOf(authority)?.log;
  return `${log?.history} ${log?.since}`;
}

/** Call it as a transaction begins, and what it returns for each object just before the function runs. */
export function guardRetries(
  masters: ReadonlyMap<string, MasterHandle>,
  ids: readonly string[],
): (authority: Authority) => void {
  const logIds = new Map<string, string>();
  for (const id of ids) {
    const authority = masters.get(id)?.authority;
    if (authority && loggedCallsOf(authority)?.isRunningRetried) logIds.set(id, logIdOf(authority));
  }
  return (authority) => {
    const { key } = authority.copy;
    if (!logIds.has(key) || logIds.get(key) === logIdOf(authority)) return;
    const problem = `${show(key)} has gone on from another copy, where its call may have run again`;
    throw new EarshotError('superseded', `${problem}, so nothing has changed`);
  };
}
