// One host's hold on one player's lease, and the contest for it. The avatar is what counts, and the lease follows it: a
// host that loses the lease keeps its avatar unless the winner has a better one, and otherwise takes the lease again.
import type { Timer } from '../../../base/clock.js';
import type { EarshotError } from '../../../base/errors.js';
import { transferTimeoutMs } from '../../../protocol/ownership/transfer.js';
import type { Holding } from '../../../protocol/pubsub/pubsub.js';
import { worldTopic } from '../../../protocol/world/topics.js';
import { wireLimits } from '../../../protocol/world/wire-limits.js';
import { NOWHERE } from '../../world/presence.js';
import type { OwnershipEnv } from '../environment.js';
import { newToken } from '../transfer/tokens.js';
import { type AvatarRank, isBetterAvatar, type LeaseAttrs, leaseFields, type SeenLeases } from './seen-leases.js';

export interface LeaseHolder {
  readonly rank: AvatarRank;
  /** Without one, a host has nothing to contest a lease with. */
  readonly avatar: object | undefined;
  granted(): void;
  /** The lease is being claimed with a new token. */
  renewed(): void;
  /** Another host has the lease, for a `join` with this number. */
  rivalSeen(join: number): void;
  /** Another host has the player for good. */
  beaten(): void;
}

type LeaseState =
  /** It has been granted, or may yet be. */
  | { readonly name: 'claimed'; readonly holding: Holding }
  /** Another host has it, and this one has an avatar. */
  | { readonly name: 'contested'; readonly timer: Timer; readonly looks: number }
  | { readonly name: 'released' };

/** By then the winner's lease has come into sight. */
const LOOK_MS = 250;

export class Lease {
  /** Whoever presents this takes the lease. */
  token = '';
  readonly #env: OwnershipEnv;
  readonly #seen: SeenLeases;
  readonly #nodeId: string;
  readonly #holder: LeaseHolder;
  #state: LeaseState = { name: 'released' };

  constructor(env: OwnershipEnv, seen: SeenLeases, nodeId: string, holder: LeaseHolder) {
    this.#env = env;
    this.#seen = seen;
    this.#nodeId = nodeId;
    this.#holder = holder;
  }

  get isContested(): boolean {
    return this.#state.name === 'contested';
  }

  /** `given` is the present holder's token. Without one, the lease must be free. */
  claim(given: string | undefined): void {
    const { client, world } = this.#env;
    this.release();
    this.token = newToken(client.clock);
    const holding = client.hold({
      topic: worldTopic('seats', world),
      key: this.#nodeId,
      pose: NOWHERE,
      fields: leaseFields(this.#attrs).filter(({ isRemoved }) => !isRemoved),
      limits: wireLimits(client.limits),
      isOverhead: true,
      holder: { granted: () => this.#holder.granted(), lost: (error) => this.#lost(error) },
      claim: { token: given, transferTokens: [this.token] },
    });
    this.#state = { name: 'claimed', holding };
    this.#holder.renewed();
  }

  /** Tells other hosts the holder's rank as it is now. */
  publish(): void {
    if (this.#state.name === 'claimed') this.#state.holding.setFields(leaseFields(this.#attrs));
  }

  /** Settles a contest, if what other hosts hold allows that. */
  review(): void {
    const [state, holder, rival] = [this.#state, this.#holder, this.#seen.byNode.get(this.#nodeId)];
    if (rival) holder.rivalSeen(rival.join);
    if (state.name !== 'contested') return;
    const { rank } = holder;
    if (!holder.avatar) holder.beaten();
    else if (!rival) {
      if (state.looks > 0) this.claim(undefined);
    } else if (rival.token === undefined) {
      // A released host says nothing of its avatar, and keeps it. One that has died loses the lease in this time.
      if (state.looks * LOOK_MS > 2 * transferTimeoutMs(this.#env.client)) holder.beaten();
    } else if (rival.avatar !== rank.avatar) {
      if (isBetterAvatar(rank, rival)) this.claim(rival.token);
      else holder.beaten();
    }
    // Otherwise both hosts have the same id. Brokers decide that, and the loser lets the lease go.
  }

  release(): void {
    const state = this.#state;
    this.#state = { name: 'released' };
    if (state.name === 'claimed') state.holding.delete();
    else if (state.name === 'contested') state.timer.cancel();
  }

  get #attrs(): LeaseAttrs {
    return { ...this.#holder.rank, token: this.token };
  }

  #lost({ code }: EarshotError): void {
    this.release();
    if (code === 'closed') return;
    this.#contest(0);
    // What is in sight may be older than the loss, so a host that has an avatar waits for the first look or a change.
    if (!this.#holder.avatar) this.#holder.beaten();
  }

  #contest(looks: number): void {
    const timer = this.#env.timers.after(LOOK_MS, () => {
      this.#contest(looks + 1);
      this.review();
    });
    this.#state = { name: 'contested', timer, looks };
  }
}
