import type { Timer } from '../../../base/clock.js';
import { Question } from '../../../protocol/ownership/players.js';
import type { Peer } from '../../../protocol/pubsub/events.js';
import { type PlayerContext, TAKE_UP_MS } from './hosted-player.js';
import type { PlayerLeases } from './leases.js';

/** Claims a lease for each player who has none and falls to this host, once the brokers agree that it has none. */
export class LeaseClaimer {
  readonly #parts: Omit<PlayerContext, 'over'>;
  readonly #leases: PlayerLeases;
  /** A lease may be seen to go a moment before its player is, or before its next holder's copy comes. */
  readonly #rechecks = new Map<string, Timer>();
  readonly #asked = new Set<string>();
  #isReady = false;

  constructor(parts: Omit<PlayerContext, 'over'>, leases: PlayerLeases) {
    this.#parts = parts;
    this.#leases = leases;
    parts.presences.onSeen.push((nodeId) => this.#consider(nodeId));
    parts.seen.onChanged.push((nodeId) => this.#recheck(nodeId));
    leases.onOver.push((nodeId) => this.#recheck(nodeId));
  }

  async open(): Promise<void> {
    await Promise.all([this.#parts.seen.open(), this.#parts.presences.open()]);
    this.#isReady = true;
    this.considerAll();
  }

  considerAll(): void {
    for (const nodeId of this.#parts.presences.byNode.keys()) this.#consider(nodeId);
  }

  #consider(nodeId: string): void {
    if (!this.#isReady || this.#asked.has(nodeId) || !this.#playerToClaim(nodeId)) return;
    this.#asked.add(nodeId);
    this.#parts.questions.ask({
      question: () => {
        if (this.#playerToClaim(nodeId)) return { kind: Question.Join, nodeId, join: 0, lostId: '' };
        this.#asked.delete(nodeId);
        return undefined;
      },
      answered: (_isYes, join) => {
        const peer = this.#playerToClaim(nodeId);
        this.#asked.delete(nodeId);
        if (peer) this.#leases.claimFree(peer, join);
      },
    });
  }

  #playerToClaim(nodeId: string): Peer | undefined {
    const { env, presences, events } = this.#parts;
    const presence = presences.byNode.get(nodeId);
    if (!presence?.isPlayer || this.#isLeased(nodeId) || this.#rechecks.has(nodeId)) return undefined;
    if (events.getsCharacter(presence.peer)) return undefined;
    return events.hostFor(nodeId) === env.client.nodeId ? presence.peer : undefined;
  }

  #isLeased(nodeId: string): boolean {
    return this.#parts.seen.byNode.has(nodeId) || this.#leases.has(nodeId);
  }

  #recheck(nodeId: string): void {
    const { env, presences } = this.#parts;
    if (!presences.byNode.has(nodeId) || this.#isLeased(nodeId)) return;
    const look = (): void => {
      this.#rechecks.delete(nodeId);
      this.#consider(nodeId);
    };
    this.#rechecks.get(nodeId)?.cancel();
    this.#rechecks.set(nodeId, env.timers.after(TAKE_UP_MS, look));
  }
}
