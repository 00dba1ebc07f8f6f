import { readPeerItems, TransferOp, writePeerItems } from '../../../protocol/ownership/transfer.js';
import type { Peer } from '../../../protocol/pubsub/events.js';
import type { WorldListeners } from '../../world/joined-world.js';
import type { PeerLeaveReason } from '../../world/types.js';
import { chooseFor, type Roster, type RosterMember } from '../roster.js';
import type { TransferChannel } from '../transfer/channel.js';
import type { Stay } from './avatar-fields.js';

const hearsJoin = ({ greets }: RosterMember): boolean => greets;
const hearsLeave = ({ mourns }: RosterMember): boolean => mourns;

/** Fires `join` and `leave`. Not every host listens for them, so it also finds one that does. */
export class PlayerEvents {
  readonly #channel: TransferChannel;
  readonly #roster: Roster;
  readonly #listeners: WorldListeners;
  /** By player, the listeners of `join` that have yet to finish. */
  readonly #joins = new Map<string, { running: number; abandoned: number }>();

  constructor(channel: TransferChannel, roster: Roster, listeners: WorldListeners) {
    this.#channel = channel;
    this.#roster = roster;
    this.#listeners = listeners;
    channel.on(TransferOp.Left, (_from, [nodeId, user, reason]) => {
      void listeners.emit('leave', readPeerItems(nodeId, user), reason);
    });
  }

  /** How many players' listeners of `join` have yet to finish. */
  get joiningCount(): number {
    return this.#joins.size;
  }

  get hearsJoin(): boolean {
    return this.#listeners.has('join');
  }

  get hearsLeave(): boolean {
    return this.#listeners.has('leave');
  }

  /** Such a player has `login` and `logout`, in place of `join` and `leave`. */
  getsCharacter({ user }: Peer): boolean {
    return user !== undefined && [...this.#roster.members.values()].some(({ characters }) => characters);
  }

  /** The host that is to claim a player's free lease, if this one could be it. */
  hostFor(nodeId: string): string | undefined {
    if (!this.#roster.isAccepting || !(this.hearsJoin || this.hearsLeave)) return undefined;
    const { acceptingHosts } = this.#roster;
    // A host that only listens for `leave` has no avatar to give, so it steps in only where nobody listens for `join`.
    const first = acceptingHosts.filter(hearsJoin);
    return chooseFor(nodeId, first.length > 0 ? first : acceptingHosts.filter(hearsLeave))?.peer.nodeId;
  }

  /** Another host that listens for `join`. */
  otherHostFor(nodeId: string): string | undefined {
    return chooseFor(nodeId, this.#roster.otherHosts.filter(hearsJoin))?.peer.nodeId;
  }

  /** Resolves once the listeners have finished. */
  async fireJoin(peer: Peer): Promise<void> {
    const joins = this.#joins.get(peer.nodeId) ?? { running: 0, abandoned: 0 };
    this.#joins.set(peer.nodeId, joins);
    joins.running++;
    await this.#listeners.emit('join', peer);
    if (--joins.running === 0) this.#joins.delete(peer.nodeId);
  }

  /** A listener of `join` that has yet to spawn an avatar is no longer wanted: the player has gone, or has another. */
  abandonJoin(nodeId: string): void {
    const joins = this.#joins.get(nodeId);
    if (joins) joins.abandoned++;
  }

  /** Whether an object that has just been spawned for a player is the avatar of such a listener. */
  takeAbandonedJoin(nodeId: string): boolean {
    const joins = this.#joins.get(nodeId);
    if (!joins?.abandoned) return false;
    joins.abandoned--;
    return true;
  }

  /** Gives another host a player who has no avatar to carry the lease. */
  passLease(to: string, { peer, join, latestJoin, count }: Stay, token: string, isJoinOwed: boolean): void {
    this.#channel.trySend(to, TransferOp.Lease, ...writePeerItems(peer), token, isJoinOwed, join, latestJoin, count);
  }

  /** Here, or else on a host that listens for it. */
  fireLeave(peer: Peer, reason: PeerLeaveReason): void {
    const other = !this.hearsLeave && chooseFor(peer.nodeId, this.#roster.otherHosts.filter(hearsLeave));
    if (other) this.#channel.trySend(other.peer.nodeId, TransferOp.Left, ...writePeerItems(peer), reason);
    else void this.#listeners.emit('leave', peer, reason);
  }
}
