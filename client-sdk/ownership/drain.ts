// `world.drain()`: hands every object and player of this node to other hosts, so that it can close unnoticed.
import type { EarshotError } from '../../base/errors.js';
import { TickQuota } from '../../base/tick-quota.js';
import { transferTimeoutMs } from '../../protocol/ownership/transfer.js';
import type { Authority, MasterHandle } from '../world/authority.js';
import { DrainTargets } from './drain-targets.js';
import type { OwnershipEnv } from './environment.js';
import type { PlayerLeases } from './players/leases.js';
import type { Roster } from './roster.js';
import { whyUnfit } from './stored/marks.js';
import type { OutgoingTransfers } from './transfer/outgoing-transfers.js';

/** Transfers under way at once. Few enough that no object stands still for long behind the others' snapshots. */
const AT_ONCE = 32;
/** As long as a caller waits by default. */
const HANDLER_PATIENCE_MS = 5000;
const POLL_MS = 10;
/** Callers that have yet to see an object move still send here, so the node lingers until none has for this long. */
const [LEAST_LINGER_MS, LINGER_TICKS] = [500, 4];
/** A host that keeps spawning lingers no more often than this. */
const MAX_LINGERS = 3;

const isStoreError = (error: unknown): boolean => String((error as EarshotError).code).startsWith('store-');

/** What a drain hands over, and what it waits for. */
export interface Workload {
  readonly masters: ReadonlyMap<string, MasterHandle>;
  readonly leases: PlayerLeases;
  /** An object is arriving, or a listener of `join` may yet spawn one. */
  isReceiving(): boolean;
  /** Another host has yet to find a new standby, or to take up a lease. */
  isReliedOn(): boolean;
  /** When a call was last forwarded. */
  lastForwardMs(): number;
  /** Whether an object can leave the world with no loss, since it will be loaded or made again. */
  canUnload(authority: Authority): boolean;
  unload(authorities: readonly Authority[]): Promise<void>;
  /** Resolves once the store has all that is here, and all that has ended here. */
  saveAll(): Promise<void>;
}

export class Drain {
  /** The drain that is under way. */
  running: Promise<void> | undefined;
  readonly #env: OwnershipEnv;
  readonly #roster: Roster;
  readonly #outgoing: OutgoingTransfers;
  readonly #workload: Workload;
  /** Of the drain that is under way. */
  #targets: DrainTargets;

  constructor(env: OwnershipEnv, roster: Roster, outgoing: OutgoingTransfers, workload: Workload) {
    this.#env = env;
    this.#roster = roster;
    this.#outgoing = outgoing;
    this.#workload = workload;
    this.#targets = new DrainTargets(env.client, roster);
  }

  /** Rejects when nobody is left to take the rest, and the node then accepts objects again. */
  run(): Promise<void> {
    this.running ??= this.#stopAccepting().finally(() => {
      this.running = undefined;
    });
    return this.running;
  }

  async #stopAccepting(): Promise<void> {
    const roster = this.#roster;
    const wasAccepting = roster.isAccepting;
    if (wasAccepting) roster.announce({ accepts: false });
    this.#targets = new DrainTargets(this.#env.client, roster);
    try {
      await this.#empty();
    } catch (error) {
      if (wasAccepting && this.#env.client.status !== 'closed') {
        roster.announce({ accepts: true });
        await roster.refresh();
      }
      if (this.#env.client.status !== 'closed' && !isStoreError(error)) await this.#workload.saveAll();
      throw error;
    }
  }

  async #empty(): Promise<void> {
    const [{ client }, workload] = [this.#env, this.#workload];
    await this.#roster.refresh();
    await this.#until(Math.max(HANDLER_PATIENCE_MS, client.graceMs), () => !workload.isReceiving());
    const lingerMs = Math.max(LEAST_LINGER_MS, LINGER_TICKS * client.tickMs);
    for (let round = 0; (await this.#handOver()) || round === 0; round++) {
      if (round === MAX_LINGERS) break;
      const sinceMs = client.clock.now();
      const quietMs = (): number => client.clock.now() - Math.max(sinceMs, workload.lastForwardMs());
      await this.#until(transferTimeoutMs(client), () => quietMs() >= lingerMs && !workload.isReliedOn());
    }
    await workload.saveAll();
    await client.flush(true);
  }

  /** Returns whether there was anything to hand over. */
  async #handOver(): Promise<boolean> {
    const { client, timers } = this.#env;
    const { masters, leases } = this.#workload;
    let hasHandedOver = false;
    for (;;) {
      await Promise.allSettled(this.#outgoing.outcomes);
      client.checkOpen();
      const authorities = Array.from(masters.values(), ({ authority }) => authority);
      if (authorities.length + leases.settled.length === 0) return hasHandedOver;
      hasHandedOver = true;
      const [queue, quota] = [authorities.values(), new TickQuota(authorities.length, client.tickMs, client.now())];
      const results = await Promise.allSettled(Array.from({ length: AT_ONCE }, () => this.#transferEach(queue, quota)));
      for (const result of results) if (result.status === 'rejected') throw result.reason;
      for (const nodeId of leases.settled) leases.pass(nodeId, this.#nextHost());
      const rest = Array.from(masters.values(), ({ authority }) => authority);
      if (rest.length > 0 && rest.every((authority) => this.#isForUnloading(authority)))
        await this.#workload.unload(rest);
      if (masters.size + leases.settled.length > 0) await timers.sleep(POLL_MS);
    }
  }

  async #transferEach(queue: IterableIterator<Authority>, quota: TickQuota): Promise<void> {
    const { client, timers } = this.#env;
    for (const authority of queue) {
      if (client.isConnected && this.#isForUnloading(authority)) continue;
      while (!quota.take(client.now())) {
        await timers.sleep(quota.waitMs(client.now()));
        client.checkOpen();
      }
      // While this node is cut off it sees no host, and none could answer.
      if (client.isBusy || !client.isConnected) await client.flush(true);
      if (authority.claim.isOver || authority.transfer || this.#isForUnloading(authority)) continue;
      const to = this.#nextHost(authority);
      const failed = this.#targets.attempt(to);
      try {
        await this.#outgoing.transfer(authority, to, { patienceMs: HANDLER_PATIENCE_MS });
        this.#targets.succeeded(to);
      } catch (error) {
        const { code } = error as EarshotError;
        if (code === 'limit-exceeded' && !client.isBusy) throw error;
        if (code === 'refused' || code === 'unreachable') failed(error as EarshotError);
      }
    }
  }

  /** They go last, and only if all else has gone, so that a drain which fails leaves the world as it was. */
  #isForUnloading(authority: Authority): boolean {
    return (
      this.#workload.canUnload(authority) && this.#roster.otherHosts.every((member) => whyUnfit(member, authority))
    );
  }

  #nextHost(authority?: Authority): string {
    const { masters, leases } = this.#workload;
    const kept = (): string => `${masters.size} objects and ${leases.nodeIds.length} players`;
    return this.#targets.next(kept, (member) => !authority || !whyUnfit(member, authority));
  }

  async #until(patienceMs: number, isDone: () => boolean): Promise<void> {
    const { client, timers } = this.#env;
    const endMs = client.clock.now() + patienceMs;
    while (!isDone() && client.clock.now() < endMs) {
      await timers.sleep(POLL_MS);
      client.checkOpen();
    }
  }
}
