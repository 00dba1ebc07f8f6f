import type { Timer } from '../../../base/clock.js';
import type { Observer, Seen } from '../../../protocol/pubsub/pubsub.js';
import { worldTopic } from '../../../protocol/world/topics.js';
import type { OwnershipEnv } from '../environment.js';
import type { PlayerLeases } from './leases.js';
import type { PlayerEvents } from './player-events.js';
import type { Presences } from './presences.js';

/** A lease may be seen to go a moment before its player is, or before its next holder's copy comes. */
const RECHECK_MS = 1000;

/** Watches all of a world's player leases, and claims one for each player who has none and falls to this host. */
export class LeaseClaimer implements Observer<string> {
  readonly #env: OwnershipEnv;
  readonly #presences: Presences;
  readonly #leases: PlayerLeases;
  readonly #events: PlayerEvents;
  /** The players whose lease some host holds. */
  readonly #leased = new Set<string>();
  readonly #rechecks = new Map<string, Timer>();
  #isReady = false;

  constructor(env: OwnershipEnv, presences: Presences, leases: PlayerLeases, events: PlayerEvents) {
    this.#env = env;
    this.#presences = presences;
    this.#leases = leases;
    this.#events = events;
    presences.onCame.push((nodeId) => this.#consider(nodeId));
    leases.onLost.push((nodeId) => this.#recheck(nodeId));
  }

  async open(): Promise<void> {
    const { client, world } = this.#env;
    const watch = client.watch({ topic: worldTopic('seats', world), filter: [] }, this);
    await Promise.all([watch.inForce(), this.#presences.open()]);
    this.#isReady = true;
    this.considerAll();
  }

  considerAll(): void {
    for (const nodeId of this.#presences.byNode.keys()) this.#consider(nodeId);
  }

  enter({ key }: Seen): string {
    this.#leased.add(key);
    return key;
  }

  update(): void {}

  leave(nodeId: string): void {
    this.#leased.delete(nodeId);
    this.#recheck(nodeId);
  }

  #consider(nodeId: string): void {
    if (!this.#isReady || this.#leased.has(nodeId) || this.#leases.has(nodeId) || this.#rechecks.has(nodeId)) return;
    const presence = this.#presences.byNode.get(nodeId);
    if (presence?.isPlayer && this.#events.hostFor(nodeId) === this.#env.client.nodeId)
      this.#leases.claimFree(presence.peer);
  }

  #recheck(nodeId: string): void {
    if (!this.#presences.byNode.has(nodeId)) return;
    const look = (): void => {
      this.#rechecks.delete(nodeId);
      this.#consider(nodeId);
    };
    this.#rechecks.get(nodeId)?.cancel();
    this.#rechecks.set(nodeId, this.#env.timers.after(RECHECK_MS, look));
  }
}
