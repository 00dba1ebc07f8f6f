// `maxNodesPerUser`. Without it, one token could multiply every limit of a node by opening more of them.

import type { Clock } from '../../base/clock.js';
import type { Limits } from '../../protocol/limits.js';
import { ExpiringMap } from '../state/expiring-map.js';
import { type Allowance, TOKEN_MESSAGES } from './allowance.js';

/** A node's session, as far as its user's limits go. */
export interface UserNode {
  readonly hasHungUp: boolean;
  allowance: Allowance;
}

/** Bounds the nodes of each user at one broker, and gives them one allowance, which outlasts them. */
export class UserNodes<Node extends UserNode> {
  readonly #most: number;
  readonly #clock: Clock;
  /** In the order of their latest hellos. No list is empty. */
  readonly #byUser = new Map<string, Node[]>();
  /** The allowances of users whose last node has just gone. Otherwise a new connection would bring a new burst. */
  readonly #absent: ExpiringMap<Allowance>;

  constructor(clock: Clock, { maxNodesPerUser, burstMs }: Limits) {
    this.#most = maxNodesPerUser;
    this.#clock = clock;
    this.#absent = new ExpiringMap(clock, burstMs);
  }

  /**
   * Counts a node that has just said hello, and returns the node that must go to make room for it, if one must. The
   * newcomer is never refused, since it may be a page that was refreshed, whose earlier nodes nobody will come back to.
   */
  admit(user: string, node: Node): Node | undefined {
    if (this.#most === Number.POSITIVE_INFINITY) return undefined;
    const known = this.#byUser.get(user) ?? [];
    const others = known.filter((other) => other !== node);
    this.#byUser.set(user, [...others, node]);
    const allowance = known[0]?.allowance ?? this.#absent.get(user) ?? node.allowance;
    node.allowance = allowance;
    allowance.refill(this.#clock.now());
    // Hellos cannot be slowed, so they must not run up a debt that would keep the user's next node waiting.
    if (!allowance.isSpent) allowance.messages -= TOKEN_MESSAGES;
    return others.length < this.#most ? undefined : (others.find(({ hasHungUp }) => hasHungUp) ?? others[0]);
  }

  remove(user: string, node: Node): void {
    const known = this.#byUser.get(user);
    if (!known?.includes(node)) return;
    if (known.length > 1) known.splice(known.indexOf(node), 1);
    else {
      this.#byUser.delete(user);
      this.#absent.set(user, node.allowance);
    }
  }

  close(): void {
    this.#absent.close();
  }
}
