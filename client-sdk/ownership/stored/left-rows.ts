// When an object leaves a host, its row names that host until the next owner writes it. If none ever does, the old
// host's lease would keep the object from being loaded, so that host lets go of the row after a while.
import type { Timer } from '../../../base/clock.js';
import { NO_HOLDER, type StoredKey } from '../../../protocol/world/store.js';
import type { OwnershipEnv } from '../environment.js';
import type { StoreLink } from './store-link.js';

const ROUND_MS = 500;

interface LeftRow {
  readonly key: StoredKey;
  readonly dueMs: number;
}

export class LeftRows {
  readonly #env: OwnershipEnv;
  readonly #link: StoreLink;
  /** The earliest first. */
  readonly #rows = new Map<string, LeftRow>();
  readonly #isHere: (key: StoredKey) => boolean;
  #timer: Timer | undefined;

  constructor(env: OwnershipEnv, link: StoreLink, isHere: (key: StoredKey) => boolean) {
    this.#env = env;
    this.#link = link;
    this.#isHere = isHere;
  }

  add(key: StoredKey): void {
    const { client, timers } = this.#env;
    const name = `${key.scope.length} ${key.id}`;
    this.#rows.delete(name);
    this.#rows.set(name, { key, dueMs: client.clock.now() + this.#link.leases.ttlMs });
    this.#timer ??= timers.after(ROUND_MS, () => this.#round());
  }

  #round(): void {
    const { client, timers } = this.#env;
    for (const [name, { key, dueMs }] of this.#rows) {
      if (dueMs > client.clock.now()) break;
      this.#rows.delete(name);
      this.#letGo(key).catch(() => this.add(key));
    }
    this.#timer = this.#rows.size > 0 ? timers.after(ROUND_MS, () => this.#round()) : undefined;
  }

  /** The version stays as it is, so an owner that has been slow can still write. */
  async #letGo(key: StoredKey): Promise<void> {
    const { client, world } = this.#env;
    const head = this.#isHere(key) ? undefined : (await this.#link.read(key, false))?.head;
    if (head?.holder !== client.nodeId || head.world !== world || this.#isHere(key)) return;
    const write = { head: { ...head, holder: NO_HOLDER }, expected: head, fields: [], isWhole: false };
    if (!(await this.#link.write([write]))) this.add(key);
  }
}
