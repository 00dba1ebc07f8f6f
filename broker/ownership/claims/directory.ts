// The granting side of key ownership: a home broker's record of who holds each of its keys.

import type { Clock, Timer } from '../../../base/clock.js';
import { invariant, isChecking } from '../../../base/invariant.js';
import { isCharacterLineage } from '../../../protocol/ownership/character-lineage.js';
import { EVICTION_TOKEN } from '../../../protocol/ownership/transfer.js';
import { addressOf } from '../../../protocol/pubsub/keys.js';
import type { ClusterTime } from '../../cluster-time.js';
import { isOlderAvatar, outranks, type Rank } from '../rank.js';
import { Followers } from './followers.js';
import type { ClaimMessage, ClaimRequest, FollowRequest } from './messages.js';

/** What a home keeps of a claim. It has one for each key. */
interface Holder extends Rank, Pick<ClaimRequest, 'ticket' | 'round' | 'user' | 'isHost' | 'transferTokens'> {
  readonly brokerId: string;
}

function holderOf(brokerId: string, request: ClaimRequest, epoch = request.epoch): Holder {
  const { ticket, round, user, isHost, transferTokens, stateId, incarnation, generation, avatar } = request;
  // The two are nearly always equal, and then one string serves.
  const lineage = request.lineage === stateId ? stateId : request.lineage;
  return {
    brokerId,
    ticket,
    round,
    user,
    isHost,
    transferTokens,
    epoch,
    stateId,
    incarnation,
    lineage,
    generation,
    avatar,
  };
}

interface Waiter {
  readonly brokerId: string;
  readonly request: ClaimRequest;
  timer?: Timer;
}

/** How long a claim for a held key waits, since the holder's release may be on its way from another broker. */
const RELEASE_WAIT_MS = 150;

/** Who holds each key whose home is this broker. It alone grants and denies those keys. */
export class KeyDirectory {
  readonly #clock: Clock;
  readonly #time: ClusterTime;
  readonly #reply: (brokerId: string, message: ClaimMessage) => void;
  readonly #holders = new Map<string, Holder>();
  readonly #waiters = new Map<string, Waiter[]>();
  readonly #followers: Followers;
  #isPaused = false;
  #lastEpoch = 0;

  constructor(clock: Clock, time: ClusterTime, reply: (brokerId: string, message: ClaimMessage) => void) {
    this.#clock = clock;
    this.#time = time;
    this.#reply = reply;
    this.#followers = new Followers(reply);
  }

  get size(): number {
    return this.#holders.size + this.#waiters.size + this.#followers.size;
  }

  /** While it is paused, it may have yet to hear of the holder. */
  mayBeHeld(address: string): boolean {
    return this.#isPaused || this.#holders.has(address);
  }

  /** While the membership changes, holders are still claiming their keys again, and new claims must wait for that. */
  pause(isPaused: boolean): void {
    this.#isPaused = isPaused;
    if (isPaused) return;
    for (const address of [...this.#waiters.keys()]) this.#serve(address);
    for (const address of this.#followers.addresses) this.#tellFollowers(address);
  }

  follow(brokerId: string, request: FollowRequest): void {
    const address = addressOf(request.topic, request.key);
    this.#followers.add(brokerId, address, request);
    this.#tellFollowers(address);
  }

  unfollow(brokerId: string, address: string): void {
    this.#followers.remove(brokerId, address);
  }

  claim(brokerId: string, request: ClaimRequest): void {
    if (request.epoch > 0) {
      this.#reclaim(brokerId, request);
      return;
    }
    this.#waiters.set(request.address, [...(this.#waiters.get(request.address) ?? []), { brokerId, request }]);
    this.#serve(request.address);
  }

  /** Grants a key that the SDK generated, even while the directory is paused, since no other node can have that key. */
  claimUnique(brokerId: string, request: ClaimRequest): void {
    if (this.#holders.has(request.address)) this.claim(brokerId, request);
    else this.#grant(brokerId, request);
  }

  release(brokerId: string, address: string, ticket: number): void {
    this.#dropWaiters(address, (waiter) => waiter.brokerId === brokerId && waiter.request.ticket === ticket);
    const holder = this.#holders.get(address);
    if (holder?.brokerId !== brokerId || holder.ticket !== ticket) return;
    this.#holders.delete(address);
    this.#serve(address);
  }

  /**
   * Forgets a broker's claims. Pause first, or other brokers may take keys that this broker is about to claim again.
   */
  forget(brokerId: string): void {
    for (const [address, holder] of this.#holders) if (holder.brokerId === brokerId) this.#holders.delete(address);
    for (const address of [...this.#waiters.keys()])
      this.#dropWaiters(address, (waiter) => waiter.brokerId === brokerId);
    for (const address of this.#followers.addresses) this.unfollow(brokerId, address);
  }

  close(): void {
    for (const address of [...this.#waiters.keys()]) this.#dropWaiters(address, () => true);
  }

  /**
   * Records a key that was granted before. If it has another holder, which happens only after a partition, `outranks`
   * picks the winner, as it does in every state table.
   */
  #reclaim(brokerId: string, request: ClaimRequest): void {
    const { address, ticket, round, stateId, epoch, revision } = request;
    this.#lastEpoch = Math.max(this.#lastEpoch, epoch);
    const holder = this.#holders.get(address);
    const claimant = holderOf(brokerId, request);
    const isHolder = holder?.brokerId === brokerId && holder.ticket === ticket;
    const wins = !holder || isHolder || outranks(claimant, holder);
    if (wins) this.#setHolder(address, claimant);
    if (wins && revision > 0) this.#reply(brokerId, { kind: 'grant', ticket, round, epoch, revision });
    if (!holder || holder.stateId === stateId) return;
    if (wins) this.#deny(holder, claimant);
    else this.#deny(claimant, holder);
  }

  #serve(address: string): void {
    if (this.#isPaused) return;
    for (const waiter of this.#waiters.get(address) ?? []) {
      const { brokerId, request } = waiter;
      const holder = this.#holders.get(address);
      if (!holder || mayTake(request, holder)) {
        this.#dropWaiters(address, (other) => other === waiter);
        this.#grant(brokerId, request);
        if (holder && holder.stateId !== request.stateId) this.#deny(holder, request);
      } else {
        waiter.timer ??= this.#clock.after(RELEASE_WAIT_MS, () => {
          this.#dropWaiters(address, (other) => other === waiter);
          this.#deny(holderOf(brokerId, request), holder);
        });
      }
    }
  }

  /** Epochs come from a hybrid logical clock: the cluster's time, but above every epoch seen so far. */
  #grant(brokerId: string, request: ClaimRequest): void {
    const { address, ticket, round } = request;
    const epoch = Math.max(Math.floor(this.#time.now()) * 1000, this.#lastEpoch + 1);
    if (isChecking) invariant(epoch > (this.#holders.get(address)?.epoch ?? 0), "a key's epochs rise");
    this.#lastEpoch = epoch;
    this.#setHolder(address, holderOf(brokerId, request, epoch));
    this.#reply(brokerId, { kind: 'grant', ticket, round, epoch, revision: 0 });
  }

  #setHolder(address: string, holder: Holder): void {
    this.#holders.set(address, holder);
    this.#followers.tell(address, holder.brokerId);
  }

  #tellFollowers(address: string): void {
    const holder = this.#holders.get(address);
    if (holder || !this.#isPaused) this.#followers.tell(address, holder?.brokerId ?? null);
  }

  #deny(loser: Holder, winner: Rank): void {
    const hasSuccessor = winner.lineage === loser.lineage && winner.generation > loser.generation;
    this.#reply(loser.brokerId, { kind: 'deny', ticket: loser.ticket, round: loser.round, isSucceeded: hasSuccessor });
  }

  #dropWaiters(address: string, isDropped: (waiter: Waiter) => boolean): void {
    const waiters = this.#waiters.get(address) ?? [];
    for (const waiter of waiters) if (isDropped(waiter)) waiter.timer?.cancel();
    const left = waiters.filter((waiter) => !isDropped(waiter));
    if (left.length > 0) this.#waiters.set(address, left);
    else this.#waiters.delete(address);
  }
}

/**
 * Whether a new claim may take the key from its holder. This is the compare-and-set of a transfer: a token is good only
 * while the holder still lists it.
 */
function mayTake(claim: ClaimRequest, holder: Holder): boolean {
  // A claim for the same state comes from a node that has reconnected through another broker.
  if (claim.stateId === holder.stateId) return claim.incarnation >= holder.incarnation;
  // A node announces its states oldest first, so if its new session claims the key for another state, the old state was
  // deleted.
  if (claim.incarnation > holder.incarnation && nodeOf(claim) === nodeOf(holder)) return true;
  // Only a character's next generation may take its id.
  if (isCharacterLineage(holder.lineage) && claim.lineage !== holder.lineage) return false;
  // A host has come back with an avatar that was given up for lost.
  if (isOlderAvatar(claim, holder)) return true;
  // A host brings an object that it gained where this home could not hear of it.
  if (claim.isTokenSpent && claim.lineage === holder.lineage && claim.generation > holder.generation) return true;
  if (claim.isTakeover && claim.user === holder.user) return true;
  if (claim.token === EVICTION_TOKEN) return claim.isHost === true && !holder.isHost;
  return claim.token !== undefined && holder.transferTokens?.includes(claim.token) === true;
}

function nodeOf({ stateId }: Rank): string {
  return stateId.slice(0, stateId.lastIndexOf('.'));
}
