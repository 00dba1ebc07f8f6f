// The claiming side of key ownership: asks each key's home broker to grant it. `directory.ts` is the granting side.

import type { Clock } from '../../../base/clock.js';
import { CoalescedTask } from '../../../base/coalesced-task.js';
import { hashText } from '../../../base/hash.js';
import { invariant, isChecking } from '../../../base/invariant.js';
import { EVICTION_TOKEN } from '../../../protocol/ownership/transfer.js';
import type { ClaimOptions } from '../../../protocol/pubsub/claim-options.js';
import { addressOf, looksGenerated } from '../../../protocol/pubsub/keys.js';
import type { ClusterTime } from '../../cluster-time.js';
import type { Row } from '../../state/row.js';
import { rankOf } from '../rank.js';
import { KeyDirectory } from './directory.js';
import { FollowedKeys } from './followed-keys.js';
import { type ClaimMessage, type ClaimRequest, readClaimMessage, writeClaimMessage } from './messages.js';

/** How claims reach the other brokers. */
export interface ClaimCarrier {
  send(brokerId: string, message: Uint8Array): void;
  /** Asks the overlay to probe a broker that is slow to answer. */
  suspect(brokerId: string): void;
  /** A peer follows a key that this broker holds or is about to, and has yet to ask for its state. */
  expectFollower(brokerId: string, topic: string, key: string): void;
}

/** Hears the outcome of claims. One may serve many, so that a claim needs no closures. */
export interface Claimant {
  granted(state: Row, epoch: number, options: ClaimOptions): void;
  /**
   * Before `granted`, this means that the key was already taken; after it, that another holder has won the key.
   * `hasSuccessor` says that the winner is the same object at its next owner, the successor.
   */
  denied(state: Row, hasSuccessor: boolean): void;
  /** Every home of the key has this revision of the transfer tokens, so the key is still the claimant's. */
  transferTokensSet(state: Row, revision: number): void;
  /** Whether the state is a world's object, and its node is a host of that world. */
  isHost?(state: Row): boolean;
}

/** This broker's own number for a claim, from 1. */
export type Ticket = number;

interface OwnClaim {
  readonly ticket: Ticket;
  readonly state: Row;
  readonly isUnique: boolean;
  readonly claimant: Claimant;
  options: ClaimOptions;
  /** The revision of the transfer tokens that some home has yet to confirm, or 0 if there is none. */
  revision: number;
  isGranted: boolean;
  /** Its transfer tokens have changed since the homes were first asked. */
  isAmended: boolean;
  epoch: number;
  /** The brokers that were asked, and those of them that have yet to answer. */
  homes: readonly string[];
  awaited: readonly string[];
  /** Rises each time that homes are asked. */
  round: number;
  /** For each broker that has ceased to be a home, the round in which the claim was last withdrawn from it. */
  withdrawnIn: Map<string, number> | undefined;
}

/** How long new claims wait, at most, for every peer to agree on the membership. */
const SETTLE_MS = 4000;
/** An object is frozen during a transfer, so a home that takes this long to answer is suspected. */
const SLOW_MS = 200;

// A broker holds a claim for each of its states, so claims share what they can.
const NOBODY: readonly string[] = [];
const NO_OPTIONS: ClaimOptions = {};

/** By rendezvous hash. */
function homeAmong(brokerIds: readonly string[], topic: string, key: string): string {
  const seed = hashText(key, hashText(topic));
  return brokerIds.reduce((a, b) => (hashText(b, seed) > hashText(a, seed) ? b : a));
}

function sharedIfPlain(options: ClaimOptions): ClaimOptions {
  return Object.values(options).some(Boolean) ? options : NO_OPTIONS;
}

/**
 * Keeps to one holder per key. Each key has a home: the broker that a hash of the key picks, and whose `KeyDirectory` grants
 * it. This claims the keys of this broker's states at their homes, and claims them again when the membership changes.
 */
export class Claims {
  readonly followedKeys: FollowedKeys;
  readonly #carrier: ClaimCarrier;
  readonly #selfId: string;
  readonly #directory: KeyDirectory;
  readonly #claims = new Map<number, OwnClaim>();
  /**
   * For each peer, the hash of the membership under which it last claimed its keys, or `undefined` while it is claiming
   * them.
   */
  readonly #peers = new Map<string, number | undefined>();
  /** Peers that have fallen silent, and so are home to no key for now. The keys that their nodes hold stay granted. */
  readonly #silent = new Set<string>();
  readonly #stopWaiting: CoalescedTask;
  /** Claims that are part of a transfer, and may be waiting for a home. */
  readonly #urgent = new Set<OwnClaim>();
  readonly #suspectSlowHomes: CoalescedTask;
  #members: readonly string[];
  /** A hash of `#members`. */
  #membership: number;
  /** Each list of one or two homes that has been needed under this membership. */
  readonly #homeLists = new Map<string, readonly string[]>();
  #nextTicket = 1;

  constructor(clock: Clock, time: ClusterTime, selfId: string, carrier: ClaimCarrier) {
    this.#carrier = carrier;
    this.#selfId = selfId;
    this.#members = [selfId];
    this.#membership = hashText(selfId);
    const send = (brokerId: string, message: ClaimMessage): void => this.#send(brokerId, message);
    this.#directory = new KeyDirectory(clock, time, send);
    this.followedKeys = new FollowedKeys(clock, (topic, key) => homeAmong(this.#members, topic, key), send);
    this.#stopWaiting = new CoalescedTask(clock, () => this.#directory.pause(false));
    this.#suspectSlowHomes = new CoalescedTask(clock, () => {
      for (const home of new Set([...this.#urgent].flatMap(({ awaited }) => awaited))) carrier.suspect(home);
      this.#urgent.clear();
    });
  }

  get size(): number {
    return this.#claims.size + this.#directory.size + this.followedKeys.size;
  }

  /**
   * Claims a state's key. `isUnique` says that the SDK generated the key, so no other node has it. The claimant may be
   * called before this returns.
   */
  claim(state: Row, isUnique: boolean, options: ClaimOptions, claimant: Claimant): Ticket {
    const ticket = this.#nextTicket++;
    const claim: OwnClaim = {
      ticket,
      state,
      isUnique,
      claimant,
      options: sharedIfPlain(options),
      revision: 0,
      isGranted: false,
      isAmended: false,
      epoch: 0,
      homes: NOBODY,
      awaited: NOBODY,
      round: 0,
      withdrawnIn: undefined,
    };
    this.#claims.set(ticket, claim);
    this.#ask(claim, NOBODY);
    return ticket;
  }

  /**
   * Replaces a claim's transfer tokens. With a `revision` above 0, `transferTokensSet` is called once every home has
   * them.
   */
  amend(ticket: Ticket, tokens: readonly string[] | undefined, revision: number): void {
    const claim = this.#claims.get(ticket);
    if (!claim) return;
    claim.options = { ...claim.options, transferTokens: tokens };
    claim.revision = revision;
    if (claim.isGranted) this.#ask(claim, claim.homes);
    else claim.isAmended = true;
  }

  /** Tells the homes again what the claimant says of itself. */
  restate(ticket: Ticket): void {
    const claim = this.#claims.get(ticket);
    if (claim) this.amend(ticket, claim.options.transferTokens, claim.revision);
  }

  /** Whether this broker, as a key's home, has a holder for it or cannot tell. */
  mayBeHeld(topic: string, key: string): boolean {
    return this.#directory.mayBeHeld(addressOf(topic, key));
  }

  /** Gives the key up, if the claim has not ended already. */
  release(ticket: Ticket): void {
    const claim = this.#claims.get(ticket);
    if (!claim) return;
    this.#claims.delete(ticket);
    const address = addressOf(claim.state.topic, claim.state.key);
    for (const home of claim.homes) this.#send(home, { kind: 'release', address, ticket });
  }

  receive(from: string, bytes: Uint8Array): void {
    this.#handle(from, readClaimMessage(bytes));
  }

  #handle(from: string, message: ClaimMessage): void {
    if (message.kind === 'claim') this.#directory.claim(from, message);
    else if (message.kind === 'release') this.#directory.release(from, message.address, message.ticket);
    else if (message.kind === 'follow') this.#directory.follow(from, message);
    else if (message.kind === 'unfollow') this.#directory.unfollow(from, message.address);
    else if (message.kind === 'holder') this.followedKeys.hear(from, message.address, message.holder);
    else if (message.kind === 'followed')
      for (const brokerId of message.brokerIds) this.#carrier.expectFollower(brokerId, message.topic, message.key);
    else if (message.kind === 'unsettled') {
      this.#peers.set(from, undefined);
      this.followedKeys.noteAgreement(false);
      this.#directory.pause(true);
      this.#stopWaiting.after(SETTLE_MS);
    } else if (message.kind === 'settled') {
      this.#peers.set(from, message.membership);
      this.#resumeIfSettled();
    } else {
      const claim = this.#claims.get(message.ticket);
      if (!claim?.homes.includes(from)) return;
      // Another home has decided since, perhaps the other way. This one has been asked again, and will answer again.
      if (message.round < (claim.withdrawnIn?.get(from) ?? 0)) return;
      if (message.kind === 'deny') {
        this.release(claim.ticket);
        claim.claimant.denied(claim.state, message.isSucceeded);
      } else if (!claim.isGranted || (message.revision > 0 && message.revision === claim.revision)) {
        claim.awaited = claim.awaited.filter((home) => home !== from);
        claim.epoch = Math.max(claim.epoch, message.epoch);
        if (from === this.#selfId && !claim.isUnique) this.#ask(claim, []);
        else this.#grantIfAnswered(claim);
      }
    }
  }

  /** A peer has joined or left, or its link has restarted. Either way, it knows nothing of our claims. */
  peerChanged(brokerId: string, isMember: boolean): void {
    this.#directory.pause(true);
    this.#directory.forget(brokerId);
    if (isMember) this.#peers.set(brokerId, undefined);
    else this.#peers.delete(brokerId);
    this.#silent.delete(brokerId);
    this.#rehome([brokerId]);
  }

  /**
   * A silent peer stops being a home at once. Waiting `graceMs` would delay spawns, and a broker that joined meanwhile
   * would not know of the silent peer, and so would pick other homes.
   */
  peerFellSilent(brokerId: string, isSilent: boolean): void {
    this.#directory.pause(true);
    if (isSilent) this.#silent.add(brokerId);
    else this.#silent.delete(brokerId);
    this.#rehome([]);
  }

  close(): void {
    this.#stopWaiting.cancel();
    this.#suspectSlowHomes.cancel();
    this.#directory.close();
    this.followedKeys.close();
  }

  #rehome(forgetful: readonly string[]): void {
    this.#members = [this.#selfId, ...this.#peers.keys()].filter((member) => !this.#silent.has(member)).sort();
    this.#membership = hashText(this.#members.join());
    this.#homeLists.clear();
    // `unsettled` goes first. Otherwise a home that has not heard of the change might grant a key that is held, and is
    // only moving to another home.
    for (const peerId of this.#peers.keys()) this.#send(peerId, { kind: 'unsettled' });
    for (const claim of this.#claims.values()) this.#ask(claim, forgetful);
    this.followedKeys.rehome(forgetful);
    for (const peerId of this.#peers.keys()) this.#send(peerId, { kind: 'settled', membership: this.#membership });
    this.#stopWaiting.cancel();
    this.#stopWaiting.after(SETTLE_MS);
    this.#resumeIfSettled();
  }

  #resumeIfSettled(): void {
    const membership = this.#membership;
    const isAgreed = this.#members.every((member) => member === this.#selfId || this.#peers.get(member) === membership);
    this.followedKeys.noteAgreement(isAgreed);
    if (!isAgreed) return;
    this.#stopWaiting.cancel();
    this.#directory.pause(false);
  }

  /**
   * The brokers that must grant a claim. A key's home is picked by rendezvous hash. If the home is this broker, the
   * runner-up is asked too, so that the key stays taken if this broker dies and its node fails over.
   * A key that the SDK generated is claimed only at its node's broker, which saves a round trip, until it has transfer
   * tokens. So a user-supplied key that looks generated might be held at any broker, and must be checked with every
   * broker.
   */
  #homesOf({ state, isUnique, isGranted, options, homes, awaited }: OwnClaim): readonly string[] {
    const self = this.#selfId;
    if (isUnique && !(isGranted && options.transferTokens)) return [self];
    const isTransfer = options.token && options.token !== EVICTION_TOKEN;
    if (this.#members.length === 1 || (!isUnique && !isTransfer && looksGenerated(state.key))) return this.#members;
    const home = homeAmong(this.#members, state.topic, state.key);
    if (home !== self) return isUnique ? [self, home] : [home];
    // Ask the runner-up only after this broker has granted the key. The runner-up may not know of the key's present
    // holder, so it would grant any claim.
    const hasAgreed = isGranted || (homes.includes(home) && !awaited.includes(home));
    if (!hasAgreed) return [self];
    const others = this.#members.filter((member) => member !== self);
    return [self, homeAmong(others, state.topic, state.key)];
  }

  #shared(homes: readonly string[]): readonly string[] {
    if (homes === this.#members) return homes;
    const name = homes.join();
    if (!this.#homeLists.has(name)) this.#homeLists.set(name, homes);
    return this.#homeLists.get(name) as readonly string[];
  }

  /**
   * Sends the claim to each of its homes that does not have it yet, and to those in `forgetful`, which have lost it.
   */
  #ask(claim: OwnClaim, forgetful: readonly string[]): void {
    const { ticket, state, options, isGranted } = claim;
    const address = addressOf(state.topic, state.key);
    const [before, homes] = [claim.homes, this.#shared(this.#homesOf(claim))];
    const fresh = homes.filter((home) => !before.includes(home) || forgetful.includes(home));
    const isAnswered = isGranted && claim.revision === 0;
    claim.homes = homes;
    claim.awaited = isAnswered ? NOBODY : homes.filter((home) => fresh.includes(home) || claim.awaited.includes(home));
    const round = ++claim.round;
    for (const home of before) {
      if (homes.includes(home)) continue;
      claim.withdrawnIn = (claim.withdrawnIn ?? new Map()).set(home, round);
      this.#send(home, { kind: 'release', address, ticket });
    }
    const rank = { ...rankOf(state), epoch: isGranted ? claim.epoch : 0 };
    const revision = isGranted ? claim.revision : 0;
    const request: ClaimRequest = {
      kind: 'claim',
      address,
      ticket,
      round,
      user: state.from.user,
      revision,
      ...rank,
      ...options,
      ...(claim.claimant.isHost?.(state) && { isHost: true }),
    };
    if (options.token || revision > 0) {
      this.#urgent.add(claim);
      this.#suspectSlowHomes.after(SLOW_MS);
    }
    for (const home of fresh) {
      if (claim.isUnique && !isGranted) this.#directory.claimUnique(home, request);
      else if (this.#claims.has(ticket)) this.#send(home, request);
    }
    this.#grantIfAnswered(claim);
  }

  #grantIfAnswered(claim: OwnClaim): void {
    const { state, isGranted, revision, claimant } = claim;
    if (claim.awaited.length > 0 || !this.#claims.has(claim.ticket)) return;
    claim.awaited = NOBODY;
    this.#urgent.delete(claim);
    if (isGranted) {
      claim.revision = 0;
      if (revision > 0) claimant.transferTokensSet(state, revision);
      return;
    }
    if (isChecking) invariant(claim.epoch > 0, 'a claim is granted only with an epoch from a home');
    claim.isGranted = true;
    claimant.granted(state, claim.epoch, claim.options);
    if (claim.isAmended || (claim.isUnique && claim.options.transferTokens)) this.#ask(claim, claim.homes);
  }

  #send(brokerId: string, message: ClaimMessage): void {
    if (brokerId === this.#selfId) this.#handle(brokerId, message);
    else this.#carrier.send(brokerId, writeClaimMessage(message));
  }
}
