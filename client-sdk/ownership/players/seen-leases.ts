import { attrField, type Field } from '../../../protocol/pubsub/fields.js';
import type { Observer, Seen } from '../../../protocol/pubsub/pubsub.js';
import { worldTopic } from '../../../protocol/world/topics.js';
import type { OwnershipEnv } from '../environment.js';

/** What decides between two avatars of one player. */
export interface AvatarRank {
  /** The join number, or 0 where a released host fired `join`. */
  readonly join: number;
  /** How many avatars the game has given the player since that `join`. */
  readonly count: number;
  /** The id of the last of them, while it lives. */
  readonly avatar: string | undefined;
}

/** What a lease tells other hosts. These are the names of its attributes. */
export interface LeaseAttrs extends AvatarRank {
  /** With this, a host that has the better avatar takes the lease. A released host gives none. */
  readonly token: string | undefined;
}

export function leaseFields({ join, count, avatar, token }: LeaseAttrs): Field[] {
  return Object.entries({ join, count, avatar, token }).map(([name, value]) => attrField(name, value));
}

/** The avatar of the earlier `join` wins. Within one join, an avatar that replaced another wins over that one. */
export function isBetterAvatar(one: AvatarRank, other: AvatarRank): boolean {
  if (one.avatar === undefined || other.avatar === undefined) return one.avatar !== undefined;
  if (one.join !== other.join) return one.join < other.join;
  return one.count === other.count ? one.avatar < other.avatar : one.count > other.count;
}

/** The leases that other hosts of a world hold. */
export class SeenLeases implements Observer<string> {
  readonly byNode = new Map<string, LeaseAttrs>();
  /** A player's lease has come, changed or gone, whoever held it. */
  readonly onChanged: ((nodeId: string) => void)[] = [];
  readonly #env: OwnershipEnv;
  readonly #changed = new Set<string>();

  constructor(env: OwnershipEnv) {
    this.#env = env;
  }

  open(): Promise<void> {
    const { client, world } = this.#env;
    return client.watch({ topic: worldTopic('seats', world), filter: [] }, this).inForce();
  }

  enter(state: Seen): string {
    this.update(state.key, state);
    return state.key;
  }

  update(nodeId: string, { attrs, from }: Seen): void {
    const text = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
    const [join, count] = [Number(attrs.join) || 0, Number(attrs.count) || 0];
    if (from.nodeId === this.#env.client.nodeId) this.byNode.delete(nodeId);
    else this.byNode.set(nodeId, { join, count, avatar: text(attrs.avatar), token: text(attrs.token) });
    this.#changed.add(nodeId);
  }

  leave(nodeId: string): void {
    this.byNode.delete(nodeId);
    this.#changed.add(nodeId);
  }

  settled(): void {
    const changed = [...this.#changed];
    this.#changed.clear();
    for (const nodeId of changed) for (const listener of this.onChanged) listener(nodeId);
  }
}
