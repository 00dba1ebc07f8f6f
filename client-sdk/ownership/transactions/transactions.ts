// `world.transact`: gathers a transaction's objects on this host, in order of id, and keeps them here until it is over.
import { checkFunction, invalid } from '../../../base/arguments.js';
import { Deferred } from '../../../base/deferred.js';
import { EarshotError, show } from '../../../base/errors.js';
import { checkName } from '../../../protocol/codec/text.js';
import { transferTimeoutMs } from '../../../protocol/ownership/transfer.js';
import type { Authority } from '../../world/authority.js';
import type { Masters } from '../../world/masters.js';
import type { OwnershipEnv } from '../environment.js';
import type { Storage } from '../stored/storage.js';
import type { ObjectLocks } from '../transfer/locks.js';
import type { Pulls } from './pulls.js';
import { guardRetries } from './retry-guard.js';
import { type Change, Transaction } from './transaction.js';

/** The objects have this many times `transferTimeoutMs` to come, which is enough for an adoption. */
const GATHERING_TIMEOUTS = 2;

export class Transactions {
  readonly #env: OwnershipEnv;
  readonly #masters: Masters;
  readonly #locks: ObjectLocks;
  readonly #pulls: Pulls;
  readonly #storage: () => Storage | undefined;
  /** Those that are still gathering their objects, and so can be given up. */
  readonly #gathering = new Set<Deferred<unknown>>();

  constructor(
    env: OwnershipEnv,
    masters: Masters,
    locks: ObjectLocks,
    pulls: Pulls,
    storage: () => Storage | undefined,
  ) {
    this.#env = env;
    this.#masters = masters;
    this.#locks = locks;
    this.#pulls = pulls;
    this.#storage = storage;
    env.client.onClosed((error) => {
      for (const outcome of this.#gathering) outcome.reject(error);
      this.#gathering.clear();
    });
  }

  async transact(given: readonly string[], change: Change): Promise<unknown> {
    const { client } = this.#env;
    client.checkOpen();
    if (!Array.isArray(given)) throw invalid('transact.ids', `expected a list of ids, got ${show(given)}`);
    const ids = Array.from(given, (id, at) => checkName(id, `transact.ids.${at}`, client.limits));
    if (new Set(ids).size < ids.length)
      throw invalid('transact.ids', `${show(ids.find((id, at) => ids.indexOf(id) < at))} is in the list twice`);
    checkFunction(change, 'transact.change');
    const outcome = new Deferred<unknown>();
    this.#run(ids, change, outcome).then(outcome.resolve, outcome.reject);
    return outcome.promise;
  }

  async #run(ids: readonly string[], change: Change, outcome: Deferred<unknown>): Promise<unknown> {
    const [{ client, timers }, locks, masters] = [this.#env, this.#locks, this.#masters];
    const user = { ids, within: masters.answers.current };
    const [unlocks, gathered] = [[] as (() => void)[], new Map<string, Authority>()];
    const checkRetry = guardRetries(masters.byId, ids);
    const timeoutMs = GATHERING_TIMEOUTS * transferTimeoutMs(client);
    const timer = timers.after(timeoutMs, () => {
      this.#gathering.delete(outcome);
      const code = this.#storage()?.link.isFailing ? 'store-unavailable' : 'unreachable';
      const missing = show(ids.toSorted().find((id) => !gathered.has(id)));
      outcome.reject(new EarshotError(code, `${missing} could not be had in ${timeoutMs} ms, so nothing has changed`));
    });
    locks.users.add(user);
    this.#gathering.add(outcome);
    // A transfer may be waiting for the handler that has just called.
    for (const id of ids) masters.byId.get(id)?.authority.scheduler?.handlerFinished();
    try {
      const elsewhere = ids.filter((id) => !masters.byId.has(id));
      const owners = elsewhere.length > 0 ? await this.#pulls.find(elsewhere) : undefined;
      for (const id of ids.toSorted()) {
        unlocks.push(await locks.acquire(id));
        const authority = await this.#pulls.bring(id, owners?.get(id), () => !this.#gathering.has(outcome));
        if (!authority || !this.#gathering.has(outcome)) return undefined;
        gathered.set(id, authority);
      }
      timer.cancel();
      this.#gathering.delete(outcome);
      const authorities = ids.map((id) => gathered.get(id) as Authority);
      const checked: Change = (drafts) => {
        authorities.forEach(checkRetry);
        return change(drafts);
      };
      return await new Transaction(this.#env, masters, this.#storage(), authorities).run(checked, outcome.reject);
    } finally {
      timer.cancel();
      this.#gathering.delete(outcome);
      locks.users.delete(user);
      for (const unlock of unlocks) unlock();
    }
  }
}
