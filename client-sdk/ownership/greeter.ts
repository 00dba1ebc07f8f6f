import type { Timer } from '../../base/clock.js';
import type { Observer, Seen } from '../../protocol/pubsub/pubsub.js';
import { worldTopic } from '../../protocol/world/topics.js';
import type { Hosting } from './hosting.js';
import { choose } from './roster.js';

/** A seat may be seen to go a moment before its player is, or before its next holder's copy comes. */
const RECHECK_MS = 1000;

/** Finds the players that have no seat and fall to this host, and claims one for each. */
export class Greeter implements Observer<string> {
  readonly #hosting: Hosting;
  readonly #seated = new Set<string>();
  readonly #rechecks = new Map<string, Timer>();
  #isReady = false;

  constructor(hosting: Hosting) {
    this.#hosting = hosting;
    hosting.roster.listeners.push(() => this.#considerAll());
  }

  async open(): Promise<void> {
    const { world, players } = this.#hosting;
    const seats = world.client.watch({ topic: worldTopic('seats', world.site.world), filter: [] }, this);
    await Promise.all([seats.inForce(), players.open()]);
    this.#isReady = true;
    this.#considerAll();
  }

  consider(nodeId: string): void {
    const { world, roster, players, seats } = this.#hosting;
    if (!this.#isReady || this.#seated.has(nodeId) || seats.has(nodeId) || this.#rechecks.has(nodeId)) return;
    const known = players.present.get(nodeId);
    if (
      !known?.isPlayer ||
      !roster.isAccepting ||
      world.listeners('join').length + world.listeners('leave').length === 0
    )
      return;
    // A host that only listens for `leave` has no avatar to give, so it steps in only where nobody has.
    const greeters = roster.takers.filter(({ greets }) => greets);
    const chosen = choose(nodeId, greeters.length > 0 ? greeters : roster.takers.filter(({ mourns }) => mourns));
    if (chosen?.peer.nodeId === world.client.nodeId) seats.claim(known.peer);
  }

  recheck(nodeId: string): void {
    if (!this.#hosting.players.present.has(nodeId)) return;
    const look = (): void => {
      this.#rechecks.delete(nodeId);
      this.consider(nodeId);
    };
    this.#rechecks.get(nodeId)?.cancel();
    this.#rechecks.set(nodeId, this.#hosting.timers.after(RECHECK_MS, look));
  }

  enter({ key }: Seen): string {
    this.#seated.add(key);
    return key;
  }

  update(): void {}

  leave(nodeId: string): void {
    this.#seated.delete(nodeId);
    this.recheck(nodeId);
  }

  #considerAll(): void {
    for (const nodeId of this.#hosting.players.present.keys()) this.consider(nodeId);
  }
}
