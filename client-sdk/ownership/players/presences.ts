import type { Timer } from '../../../base/clock.js';
import { Recent } from '../../../base/recent.js';
import type { Peer } from '../../../protocol/pubsub/events.js';
import type { Observer, Seen, Watching } from '../../../protocol/pubsub/pubsub.js';
import type { LeaveReason } from '../../../protocol/pubsub/records.js';
import { worldTopic } from '../../../protocol/world/topics.js';
import { ROLE } from '../../world/presence.js';
import type { PeerLeaveReason } from '../../world/types.js';
import type { OwnershipEnv } from '../environment.js';

const MAX_REMEMBERED = 4096;
/** A node that was seen to go may have come back, and be about to be seen again. */
const SECOND_LOOK_MS = 250;

/** The nodes that are in a world, as their presence states tell. */
export class Presences implements Observer<Peer> {
  readonly byNode = new Map<string, { readonly peer: Peer; readonly isPlayer: boolean }>();
  /** A node has begun to play. */
  readonly onCame: ((nodeId: string) => void)[] = [];
  /** A node has left the world, or has stopped playing. */
  readonly onWent: ((nodeId: string, reason: PeerLeaveReason) => void)[] = [];
  readonly #env: OwnershipEnv;
  readonly #gone = new Recent<string, PeerLeaveReason>(MAX_REMEMBERED);
  /** Nodes that are expected and not seen. Each is taken to have gone when its timer runs out. */
  readonly #missing = new Map<string, Timer>();
  #watch: Watching | undefined;

  constructor(env: OwnershipEnv) {
    this.#env = env;
  }

  open(): Promise<void> {
    const { client, world } = this.#env;
    this.#watch ??= client.watch({ topic: worldTopic('players', world), filter: [] }, this);
    return this.#watch.inForce();
  }

  /** Makes sure that `onWent` is told of a node, though it may have gone before it was ever seen here. */
  expect(nodeId: string): void {
    if (this.byNode.has(nodeId) || this.#missing.has(nodeId)) return;
    const { client, timers } = this.#env;
    const reason = this.#gone.get(nodeId);
    const giveUp = (): void => {
      this.#missing.delete(nodeId);
      if (client.status === 'connected') this.#went(nodeId, reason ?? 'unreachable');
    };
    this.#missing.set(nodeId, timers.after(reason ? SECOND_LOOK_MS : Math.max(client.graceMs, 1000), giveUp));
    // A token that does not allow this watch does not allow the bound object either, and that refusal is reported.
    this.open().catch(() => {});
  }

  /** The same for a player whose lease has come here, who may have stopped playing while it was on its way. */
  expectPlayer(nodeId: string): void {
    const hasStopped = (): boolean => this.byNode.get(nodeId)?.isPlayer === false;
    this.expect(nodeId);
    if (hasStopped()) this.#env.timers.after(SECOND_LOOK_MS, () => hasStopped() && this.#went(nodeId, 'not-a-player'));
  }

  /** After a reconnection: the time in which this node was cut off does not count against anyone. */
  expectAfresh(nodeIds: readonly string[]): void {
    for (const timer of this.#missing.values()) timer.cancel();
    this.#missing.clear();
    for (const nodeId of nodeIds) this.expect(nodeId);
  }

  enter(state: Seen): Peer {
    const { nodeId } = state.from;
    this.#missing.get(nodeId)?.cancel();
    this.#missing.delete(nodeId);
    this.#gone.delete(nodeId);
    this.update(state.from, state);
    return state.from;
  }

  update(peer: Peer, { attrs }: Seen): void {
    const [wasPlayer = false, isPlayer] = [this.byNode.get(peer.nodeId)?.isPlayer, attrs[ROLE] === 'player'];
    this.byNode.set(peer.nodeId, { peer, isPlayer });
    if (isPlayer && !wasPlayer) for (const listener of this.onCame) listener(peer.nodeId);
    else if (wasPlayer && !isPlayer) this.#went(peer.nodeId, 'not-a-player');
  }

  leave({ nodeId }: Peer, how: LeaveReason): void {
    this.byNode.delete(nodeId);
    // A node that is cut off loses sight of everyone, which says nothing about them.
    if (this.#env.client.status !== 'connected') return;
    const reason = how === 'unreachable' ? how : 'closed';
    this.#gone.set(nodeId, reason);
    this.#went(nodeId, reason);
  }

  #went(nodeId: string, reason: PeerLeaveReason): void {
    for (const listener of this.onWent) listener(nodeId, reason);
  }
}
