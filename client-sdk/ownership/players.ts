import type { Timer } from '../../base/clock.js';
import { EarshotError, show } from '../../base/errors.js';
import { Recent } from '../../base/recent.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { equalTo } from '../../protocol/pubsub/filter.js';
import type { Observer, Seen, Watching } from '../../protocol/pubsub/pubsub.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import { worldTopic } from '../../protocol/world/topics.js';
import type { JoinedWorld } from '../world/context.js';
import { NODE, ROLE } from '../world/presence.js';
import type { PeerLeaveReason } from '../world/types.js';
import type { Timers } from './timers.js';

export interface PlayersListener {
  came(peer: Peer): void;
  went(nodeId: string, reason: PeerLeaveReason): void;
  /** The nodes on whose presence something here depends. */
  needed(): Iterable<string>;
}

const MAX_REMEMBERED = 4096;
/** A node that was seen to go may have come back, and be about to be seen again. */
const SECOND_LOOK_MS = 250;

/** The nodes that are in a world, from their presence states. */
export class Players implements Observer<Peer> {
  readonly present = new Map<string, { readonly peer: Peer; readonly isPlayer: boolean }>();
  readonly #world: JoinedWorld;
  readonly #timers: Timers;
  readonly #listener: PlayersListener;
  readonly #gone = new Recent<string, PeerLeaveReason>(MAX_REMEMBERED);
  readonly #doubts = new Map<string, Timer>();
  #watch: Watching | undefined;

  constructor(world: JoinedWorld, timers: Timers, listener: PlayersListener) {
    this.#world = world;
    this.#timers = timers;
    this.#listener = listener;
    world.client.onAttached.push(() => {
      for (const timer of this.#doubts.values()) timer.cancel();
      this.#doubts.clear();
      for (const nodeId of listener.needed()) this.expect(nodeId);
    });
  }

  open(): Promise<void> {
    this.#watch ??= this.#world.client.watch({ topic: this.#topic, filter: [] }, this);
    return this.#watch.inForce();
  }

  /** Makes sure that `went` is heard for a node, though it may have gone before it was ever seen here. */
  expect(nodeId: string): void {
    if (this.present.has(nodeId) || this.#doubts.has(nodeId)) return;
    const { client } = this.#world;
    const reason = this.#gone.get(nodeId);
    const judge = (): void => {
      this.#doubts.delete(nodeId);
      if (client.status === 'connected') this.#listener.went(nodeId, reason ?? 'unreachable');
    };
    this.#doubts.set(nodeId, this.#timers.after(reason ? SECOND_LOOK_MS : Math.max(client.graceMs, 1000), judge));
    // Without the grant for this, the bound object is refused too, and says so.
    this.open().catch(() => {});
  }

  /** The same for a player whose seat has come here, which may have stopped playing on the way. */
  expectPlayer(nodeId: string): void {
    const hasStopped = (): boolean => this.present.get(nodeId)?.isPlayer === false;
    this.expect(nodeId);
    if (hasStopped())
      this.#timers.after(SECOND_LOOK_MS, () => hasStopped() && this.#listener.went(nodeId, 'not-a-player'));
  }

  /** Rejects, with the cause, unless the node has called `host()`. */
  async checkIsHost(nodeId: string): Promise<void> {
    let role: unknown;
    const note = ({ from, attrs }: Seen): void => {
      if (from.nodeId === nodeId) role = attrs[ROLE];
    };
    const watch = this.#world.client.watch(
      { topic: this.#topic, filter: [equalTo(NODE, nodeId)] },
      { enter: note, update() {}, leave() {} },
    );
    await watch.inForce().finally(() => watch.close());
    if (role === undefined) throw new EarshotError('not-found', `no node ${show(nodeId)} has joined this world`);
    if (role !== 'host')
      throw new EarshotError('refused', `${show(nodeId)} takes no objects until it calls world.host()`);
  }

  enter(state: Seen): Peer {
    const { nodeId } = state.from;
    this.#doubts.get(nodeId)?.cancel();
    this.#doubts.delete(nodeId);
    this.#gone.delete(nodeId);
    this.update(state.from, state);
    return state.from;
  }

  update(peer: Peer, { attrs }: Seen): void {
    const [wasPlayer = false, isPlayer] = [this.present.get(peer.nodeId)?.isPlayer, attrs[ROLE] === 'player'];
    this.present.set(peer.nodeId, { peer, isPlayer });
    if (isPlayer && !wasPlayer) this.#listener.came(peer);
    else if (wasPlayer && !isPlayer) this.#listener.went(peer.nodeId, 'not-a-player');
  }

  leave({ nodeId }: Peer, how: LeaveReason): void {
    this.present.delete(nodeId);
    // A node that is cut off loses sight of everyone, which says nothing about them.
    if (this.#world.client.status !== 'connected') return;
    const reason = how === 'unreachable' ? how : 'closed';
    this.#gone.set(nodeId, reason);
    this.#listener.went(nodeId, reason);
  }

  get #topic(): string {
    return worldTopic('players', this.#world.site.world);
  }
}
