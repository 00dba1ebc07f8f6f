// The messages that the owners of a world's objects send each other. `docs/protocol-hosts.md` has the items of each.
import type { Peer } from '../pubsub/events.js';
import { callTransitMs } from '../world/calls.js';

/** As the `token` of a host's claim, it takes the id of a world's object from any holder that is not a host of that world. */
export const EVICTION_TOKEN = 'evict';

/** A message is a list that begins with one of these. The first eight are the steps of a transfer, in their order. */
export const enum TransferOp {
  Ask = 0,
  Accept = 1,
  Refuse = 2,
  Offer = 3,
  Claimed = 4,
  Release = 5,
  Cancel = 6,
  Done = 7,
  /** A call that reached the object's previous owner. */
  Forward = 8,
  /** The lease of a player who has no avatar to carry it. */
  Lease = 9,
  /** A player has left, and the sender has no listener for that. */
  Left = 10,
  /** A standby has the copies that its owner asked about. */
  Copied = 20,
  /** A transaction asks an object's owner for it; and the owner says that it is not coming. */
  Pull = 21,
  NotPulled = 22,
  /** Objects under `ensure` have been destroyed, and when each is to be made again. */
  Destroyed = 23,
  /** These players' nodes get no character. */
  Dismissed = 24,
}

/** The time within which a transfer is settled. It is as long as callers allow for a call to be forwarded. */
export function transferTimeoutMs(node: { readonly graceMs: number }): number {
  return callTransitMs(node);
}

/** A node, as two items of a message. */
export function writePeerItems({ nodeId, user }: Peer): unknown[] {
  return [nodeId, user ?? null];
}

export function readPeerItems(nodeId: unknown, user: unknown): Peer {
  return Object.freeze({ nodeId: String(nodeId), user: user === null ? undefined : String(user) });
}

/**
 * The deadlines within a transfer, as multiples of `transferTimeoutMs`. Those under 1 pass before a silent node's objects
 * leave views. A node that brokers still count as in touch is only slow, and is given the longer ones.
 */
export const TRANSFER_DEADLINES = {
  /** The sender has heard no Done, and takes the object back. */
  takeBack: 0.5,
  /** The receiver runs a call although the one before it has not been forwarded. Until then, the sender may fail over. */
  missingCall: 0.6,
  /** The receiver has heard no Release, and uses the snapshot. A living sender would have taken the object back by now. */
  senderLost: 0.7,
  /** The sender has not been told that its token is void, and goes on with the object all the same. */
  voiding: 1,
  /** The sender stops waiting for a slow receiver; and, later than that, the receiver for a slow sender. */
  slowReceiver: 2,
  slowSender: 3,
} as const;
