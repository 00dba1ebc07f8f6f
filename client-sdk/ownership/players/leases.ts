// Player leases. A lease is a state whose key is the player's node id, so one host in the cluster holds it, and that host
// answers for the player. Winning a free lease fires `join`. A lease goes wherever the player's avatar goes, so `join`
// fires again for a player whose avatar was lost with its host, and for no other.
import type { Timer } from '../../../base/clock.js';
import { type EarshotError, show } from '../../../base/errors.js';
import { pack } from '../../../protocol/codec/values.js';
import { unlessAtLimit } from '../../../protocol/limits.js';
import { readPeerItems, TransferOp, transferTimeoutMs, writePeerItems } from '../../../protocol/ownership/transfer.js';
import type { Peer } from '../../../protocol/pubsub/events.js';
import { Audience, dataField, dataOf } from '../../../protocol/pubsub/fields.js';
import type { Holding } from '../../../protocol/pubsub/pubsub.js';
import { SURVIVES } from '../../../protocol/world/object-attrs.js';
import { worldTopic } from '../../../protocol/world/topics.js';
import type { Authority } from '../../world/authority.js';
import { NOWHERE } from '../../world/presence.js';
import type { PeerLeaveReason } from '../../world/types.js';
import type { OwnershipEnv } from '../environment.js';
import type { TransferChannel } from '../transfer/channel.js';
import { newToken } from '../transfer/tokens.js';
import type { BoundObjects } from './bound-objects.js';
import type { PlayerEvents } from './player-events.js';

/** A hidden field of the avatar, which travels with it: the lease's transfer token, and the player's user. */
const LEASE_FIELD = 'seat';

/**
 * - `claiming`: the lease seemed free, and has yet to be granted. The game has not heard of the player.
 * - `join-owed`: `join` is to fire as soon as a host listens for it, unless the player has an avatar by then.
 * - `joining`: a listener of `join` has yet to finish, and may yet spawn an avatar.
 * - `joined`: only `leave` is still to fire.
 */
type LeasePhase = 'claiming' | 'join-owed' | 'joining' | 'joined';

interface PlayerLease {
  readonly peer: Peer;
  readonly state: Holding;
  /** Whoever presents this takes the lease. */
  readonly token: string;
  phase: LeasePhase;
  /** The object that the lease goes with: the oldest one here that is bound to its player. */
  avatar: Authority | undefined;
  /** Set once another host has the token. The lease is kept until this runs out, so that it is never free in between. */
  handedOn: Timer | undefined;
}

/** The leases that this host holds. */
export class PlayerLeases {
  /** How many players' listeners of `join` have yet to finish. */
  joiningCount = 0;
  readonly onClaimed: ((nodeId: string) => void)[] = [];
  /** Another host has won a lease that this one held or claimed. */
  readonly onLost: ((nodeId: string) => void)[] = [];
  readonly #env: OwnershipEnv;
  readonly #channel: TransferChannel;
  readonly #bound: BoundObjects;
  readonly #events: PlayerEvents;
  readonly #leases = new Map<string, PlayerLease>();

  constructor(env: OwnershipEnv, channel: TransferChannel, bound: BoundObjects, events: PlayerEvents) {
    this.#env = env;
    this.#channel = channel;
    this.#bound = bound;
    this.#events = events;
  }

  /** The players that this host answers for. */
  get nodeIds(): string[] {
    return [...this.#leases].filter(([, { handedOn }]) => !handedOn).map(([nodeId]) => nodeId);
  }

  /** Those of them that may be passed on. One that is `joining` stays, so that `join` fires again if this node closes first. */
  get settled(): string[] {
    return this.nodeIds.filter((nodeId) => this.#leases.get(nodeId)?.phase !== 'joining');
  }

  /** Leases that another host has yet to take up count too. */
  get size(): number {
    return this.#leases.size;
  }

  has(nodeId: string): boolean {
    return this.#leases.has(nodeId);
  }

  claimFree(peer: Peer): void {
    this.#claim(peer, undefined, undefined);
  }

  /** Takes up a lease that another host has passed on with no avatar. */
  receive(peer: Peer, token: string, isJoinOwed: boolean): void {
    const lease = this.#claim(peer, token, undefined);
    if (isJoinOwed) lease.phase = 'join-owed';
  }

  /** Passes a lease to another host, unless it has an avatar to go with. */
  pass(nodeId: string, to: string): void {
    const lease = this.#leases.get(nodeId);
    if (!lease || lease.phase === 'claiming' || lease.avatar || lease.handedOn) return;
    this.#channel.trySend(
      to,
      TransferOp.Lease,
      ...writePeerItems(lease.peer),
      lease.token,
      lease.phase === 'join-owed',
    );
    this.#handOn(lease);
  }

  /** An object that is bound to a node has been spawned here, or has arrived, perhaps with the token of a lease. */
  held(nodeId: string, authority: Authority): void {
    const field = authority.hidden?.dataFor(Audience.Holder).get(LEASE_FIELD);
    const lease = this.#leases.get(nodeId);
    if (field && lease?.avatar !== authority) {
      const [token, user] = dataOf(field) as unknown[];
      this.#claim(readPeerItems(nodeId, user), String(token), authority);
    } else if (lease && lease.phase !== 'claiming' && !lease.avatar && !lease.handedOn) this.#attach(lease, authority);
  }

  ended(nodeId: string, authority: Authority): void {
    const lease = this.#leases.get(nodeId);
    if (lease?.avatar !== authority) return;
    lease.avatar = undefined;
    if (authority.hasSuccessor) this.#handOn(lease);
    else this.#attach(lease, undefined);
  }

  playerLeft(nodeId: string, reason: PeerLeaveReason): void {
    const lease = this.#leases.get(nodeId);
    if (!lease) return;
    this.#remove(lease);
    if (lease.phase !== 'claiming' && !lease.handedOn) this.#events.fireLeave(lease.peer, reason);
  }

  /** A host may have begun to listen for `join`. */
  fireOwedJoins(): void {
    for (const lease of this.#leases.values()) this.#fireIfOwed(lease);
  }

  /** `given` is the previous holder's token. Without one, the lease must be free. */
  #claim(peer: Peer, given: string | undefined, avatar: Authority | undefined): PlayerLease {
    const { client, world } = this.#env;
    const [{ nodeId }, token, former] = [peer, newToken(client.clock), this.#leases.get(peer.nodeId)];
    const holder = { granted: () => this.#granted(lease), lost: (error: EarshotError) => this.#lost(lease, error) };
    const init = { topic: worldTopic('seats', world), key: nodeId, pose: NOWHERE, fields: [], isOverhead: true };
    const state = client.hold({ ...init, holder, claim: { token: given, transferTokens: [token] } });
    const phase = given === undefined ? 'claiming' : 'joined';
    const lease: PlayerLease = { peer, state, token, phase, avatar: undefined, handedOn: undefined };
    if (former) this.#remove(former);
    this.#leases.set(nodeId, lease);
    if (phase === 'joined') this.#attach(lease, avatar);
    for (const listener of this.onClaimed) listener(nodeId);
    return lease;
  }

  #granted(lease: PlayerLease): void {
    if (lease.phase === 'claiming') {
      this.#attach(lease, undefined);
      lease.phase = 'join-owed';
    }
    this.#fireIfOwed(lease);
  }

  /** If this host does not listen for `join`, the lease goes to one that does. */
  #fireIfOwed(lease: PlayerLease): void {
    const { peer } = lease;
    if (lease.phase !== 'join-owed' || lease.handedOn) return;
    if (!this.#events.hearsJoin) {
      const other = this.#events.otherHostFor(peer.nodeId);
      if (other !== undefined) this.pass(peer.nodeId, other);
      return;
    }
    lease.phase = 'joining';
    this.joiningCount++;
    void this.#events.fireJoin(peer).then(() => {
      lease.phase = 'joined';
      this.joiningCount--;
    });
  }

  /** Another host has won the lease, because it took the player for one without an avatar, or has adopted the avatar. */
  #lost(lease: PlayerLease, { code }: EarshotError): void {
    const { avatar, peer } = lease;
    this.#remove(lease);
    if (code === 'closed') return;
    // An avatar that is on offer has gone with its lease, and its transfer is about to hear so.
    if (avatar && !avatar.draft)
      avatar.end(`another host has the player ${show(peer.nodeId)}`, 'superseded', avatar.has(SURVIVES));
    for (const listener of this.onLost) listener(peer.nodeId);
  }

  /** Makes an object the avatar: the one that is given, or else the oldest that is bound to the player, if there is one. */
  #attach(lease: PlayerLease, given: Authority | undefined): void {
    const avatar = given ?? this.#bound.of(lease.peer.nodeId)[0];
    lease.avatar = avatar;
    if (!avatar) return;
    if (lease.phase === 'join-owed') lease.phase = 'joined';
    const field = dataField(LEASE_FIELD, pack([lease.token, lease.peer.user ?? null]), Audience.Holder);
    unlessAtLimit(() => avatar.setFields([field]));
  }

  #handOn(lease: PlayerLease): void {
    const { client, timers } = this.#env;
    lease.handedOn = timers.after(transferTimeoutMs(client), () => this.#remove(lease));
  }

  #remove(lease: PlayerLease): void {
    lease.handedOn?.cancel();
    lease.state.delete();
    if (this.#leases.get(lease.peer.nodeId) === lease) this.#leases.delete(lease.peer.nodeId);
  }
}
