// `checkStore`: the conformance suite, for the authors of stores. The suite itself is loaded only when it is run.
import { checkFunction, invalid } from '../base/arguments.js';
import { messageOf, show } from '../base/errors.js';
import type { Store, StoreConnection } from '../protocol/world/store.js';
import { systemClock } from '../transports/system-clock.js';

/** What `checkStore` rejects with when the store is at fault. What was found instead, or what it threw, is the `cause`. */
export class StoreCheckError extends Error {
  override readonly name = 'StoreCheckError';
  /** The rule of the contract that was being checked. */
  readonly rule: string;

  /** @internal */
  constructor(rule: string, cause: unknown) {
    super(`the store broke the rule that ${rule}\n${messageOf(cause)}`, { cause });
    this.rule = rule;
  }
}

/**
 * Holds a store to its contract, in real time and through several connections at once. `makeStore` must give a new,
 * empty store each time; it is called twice. Rejects with a `StoreCheckError` at the first rule that is broken.
 */
export async function checkStore(makeStore: () => Store | Promise<Store>): Promise<void> {
  checkFunction(makeStore, 'checkStore.makeStore');
  const { RULES } = await import('./conformance/rules.js');
  const stores = [await makeStore(), await makeStore()];
  for (const store of stores) {
    if (typeof store?.open !== 'function')
      throw invalid('checkStore.makeStore', `expected a store, got ${show(store)}`);
  }
  const opened: StoreConnection[] = [];
  const [open, openOther] = stores.map((store) => async () => {
    const connection = await store.open({ clock: systemClock });
    opened.push(connection);
    return connection;
  });
  for (const [index, [rule, check]] of Object.entries(RULES).entries()) {
    try {
      await check({ open, openOther, scope: `check-${index}` });
    } catch (cause) {
      throw new StoreCheckError(rule, cause);
    } finally {
      await Promise.allSettled(opened.splice(0).map((connection) => connection.close()));
    }
  }
}
