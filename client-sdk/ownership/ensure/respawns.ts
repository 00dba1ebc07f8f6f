import { TransferOp } from '../../../protocol/ownership/transfer.js';
import type { OwnershipEnv } from '../environment.js';
import { Gossip } from '../gossip.js';
import type { Roster } from '../roster.js';
import type { TransferChannel } from '../transfer/channel.js';

/** An id, and a time on the brokers' clock. */
type Respawn = [id: string, dueMs: number];

/** When the destroyed objects under `ensure` are to be made again. Every host knows, since any may be the one to do it. */
export class Respawns {
  readonly onDestroyed: ((id: string) => void)[] = [];
  readonly #env: OwnershipEnv;
  readonly #gossip: Gossip<Respawn>;
  readonly #dueMs = new Map<string, number>();

  constructor(env: OwnershipEnv, channel: TransferChannel, roster: Roster) {
    this.#env = env;
    this.#gossip = new Gossip(env, channel, roster, {
      op: TransferOp.Destroyed,
      isFor: ({ ensures }) => ensures,
      all: () => [...this.#dueMs].filter(([id]) => this.waitMs(id) > 0),
      heard: (respawn) => this.#note(respawn),
    });
  }

  /** A wait of more than `respawnMs` was timed by a clock that has been set back since, and is cut to that. */
  waitMs(id: string, respawnMs = Number.POSITIVE_INFINITY): number {
    const nowMs = this.#env.client.now();
    const latestMs = nowMs + respawnMs;
    if ((this.#dueMs.get(id) ?? 0) > latestMs) this.#dueMs.set(id, latestMs);
    return (this.#dueMs.get(id) ?? 0) - nowMs;
  }

  destroyed(id: string, respawnMs: number): void {
    const respawn: Respawn = [id, Math.min(Number.MAX_SAFE_INTEGER, this.#env.client.now() + respawnMs)];
    this.#note(respawn);
    this.#gossip.tell(respawn);
  }

  #note([id, dueMs]: Respawn): void {
    this.#dueMs.set(id, Math.max(dueMs, this.#dueMs.get(id) ?? 0));
    for (const listener of this.onDestroyed) listener(id);
  }
}
