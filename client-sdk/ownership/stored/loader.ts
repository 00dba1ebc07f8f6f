// Loads the stored objects of a world that no living host has: after a restart, or when an owner and its standby are lost.

import { quiet } from '../../../base/deferred.js';
import type { EarshotError } from '../../../base/errors.js';
import { Recent } from '../../../base/recent.js';
import type { StoredObject } from '../../../protocol/world/store.js';
import type { MasterHandle } from '../../world/authority.js';
import type { OwnershipEnv } from '../environment.js';
import { providerOf, type Roster } from '../roster.js';
import { BATCH_ITEMS } from './batches.js';
import type { Entrance } from './entrance.js';
import type { Saver } from './saver.js';

const PASS_MS = 1000;
/** Each host loads its share. What is still left after this many passes that loaded nothing, any host tries. */
const PATIENT_PASSES = 3;
/** What nobody can load then, such as an object whose id is in use, is tried only at one pass in so many. */
const RARE_PASSES = 5;
const PAGE = 2 * BATCH_ITEMS;

export class Loader {
  readonly #env: OwnershipEnv;
  readonly #roster: Roster;
  readonly #masters: ReadonlyMap<string, MasterHandle>;
  readonly #saver: Saver;
  readonly #entrance: Entrance;
  /** For each holder without a lease, how many passes in a row have loaded none of its objects. */
  #idlePasses = new Map<string, number>();
  readonly #reported = new Recent<string, true>(1 << 14);

  constructor(
    env: OwnershipEnv,
    roster: Roster,
    masters: ReadonlyMap<string, MasterHandle>,
    saver: Saver,
    entrance: Entrance,
  ) {
    this.#env = env;
    this.#roster = roster;
    this.#masters = masters;
    this.#saver = saver;
    this.#entrance = entrance;
  }

  /** Resolves once this host has loaded its share of what there is now, or the store has failed. Then it goes on looking. */
  async start(): Promise<void> {
    await this.#pass().catch(() => {});
    this.#env.timers.after(PASS_MS, () => void this.start());
  }

  /** Whether no living host has a row, as far as leases and brokers can tell. */
  async isFree(holder: string): Promise<boolean> {
    return this.#roster.members.get(holder)?.isLost !== false && (await this.#saver.link.leases.isFree(holder));
  }

  /** Resolves with whether the object is here now. An error is reported once. */
  async load(stored: StoredObject): Promise<boolean> {
    const [{ id, revision }, { link, versioning }] = [stored.head, this.#saver];
    if (this.#masters.has(id)) return false;
    try {
      return await this.#entrance.load(stored, { storeId: link.id, ...versioning });
    } catch (error) {
      const name = (error as EarshotError).code === 'limit-exceeded' ? '' : `${revision} ${id}`;
      if (!this.#reported.get(name)) this.#env.client.report(error as EarshotError);
      this.#reported.set(name, true);
      return false;
    }
  }

  get #mayLoad(): boolean {
    return this.#roster.isAccepting && this.#env.client.isConnected;
  }

  async #pass(): Promise<void> {
    if (!this.#mayLoad) return;
    const idlePasses = new Map<string, number>();
    for (const holder of await this.#saver.link.call((store) => store.holders(this.#env.world))) {
      if (!(await this.isFree(holder))) continue;
      const idle = this.#idlePasses.get(holder) ?? 0;
      const isDue = idle <= PATIENT_PASSES || idle % RARE_PASSES === 0;
      idlePasses.set(holder, isDue && (await this.#loadFrom(holder, idle >= PATIENT_PASSES)) ? 0 : idle + 1);
    }
    this.#idlePasses = idlePasses;
  }

  /** Returns whether any was loaded. */
  async #loadFrom(holder: string, takesAll: boolean): Promise<boolean> {
    const { client, world } = this.#env;
    const scan = (after?: string): Promise<StoredObject[]> =>
      quiet(this.#saver.link.call((store) => store.scan(world, holder, after, PAGE)));
    let hasLoaded = false;
    for (let next: Promise<StoredObject[]> | undefined = scan(); next; ) {
      const page: StoredObject[] = await next;
      if (!this.#mayLoad || this.#saver.link.leases.has(holder)) break;
      next = page.length === PAGE ? scan(page[PAGE - 1].head.id) : undefined;
      const hosts = this.#roster.providers();
      const share = page.filter(({ head }) => takesAll || providerOf(head.id, hosts) === client.nodeId);
      hasLoaded = (await Promise.all(share.map((stored) => this.load(stored)))).includes(true) || hasLoaded;
    }
    return hasLoaded;
  }
}
