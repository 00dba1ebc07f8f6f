// What brokers say to each other about keys, and its encoding.
import { malformed } from '../../../protocol/codec/malformed.js';
import { pack, unpack } from '../../../protocol/codec/values.js';
import type { ClaimOptions } from '../../../protocol/pubsub/claim-options.js';
import type { Rank } from '../rank.js';

/** A ticket is the claiming broker's own number for a claim. A round numbers that claim's requests, and each answer repeats it. */
export type ClaimMessage =
  | ClaimRequest
  | { readonly kind: 'release'; readonly address: string; readonly ticket: number }
  | {
      readonly kind: 'grant';
      readonly ticket: number;
      readonly round: number;
      readonly epoch: number;
      readonly revision: number;
    }
  /**
   * `isSucceeded` is the wire's name for "the key has a successor": the winner is the same object, at a later owner.
   */
  | { readonly kind: 'deny'; readonly ticket: number; readonly round: number; readonly isSucceeded: boolean }
  /** The sender's membership has changed, and it is about to move its keys. */
  | { readonly kind: 'unsettled' }
  /** The sender has claimed all its keys again for this membership. */
  | { readonly kind: 'settled'; readonly membership: number }
  | FollowRequest
  | { readonly kind: 'unfollow'; readonly address: string }
  /** From a home to a follower: the broker that has been granted the key last, if any. */
  | { readonly kind: 'holder'; readonly address: string; readonly holder: string | null }
  /** From a home to the holder: these brokers are about to ask for the state. */
  | { readonly kind: 'followed'; readonly topic: string; readonly key: string; readonly brokerIds: readonly string[] };

/** Asks a home for the key's holder, and for each later one. */
export interface FollowRequest {
  readonly kind: 'follow';
  readonly topic: string;
  readonly key: string;
}

/**
 * A claim as it is sent to a home. Its epoch is 0 if the claim is new, and otherwise the epoch at which the key was
 * granted.
 */
export interface ClaimRequest extends Rank, ClaimOptions {
  readonly kind: 'claim';
  readonly address: string;
  readonly ticket: number;
  readonly round: number;
  readonly user: string | undefined;
  /** The key is the id of a world's object, and the claimant is a host of that world. */
  readonly isHost?: boolean;
  /** Above 0 for new transfer tokens, which the home answers with a grant if the claimant still holds the key. */
  readonly revision: number;
}

/** The properties of a claim that have another name on the wire. Brokers of every release read those names. */
const WIRE_KEYS: readonly (readonly [keyof ClaimRequest, string])[] = [
  ['stateId', 'life'],
  ['lineage', 'line'],
  ['generation', 'term'],
  ['transferTokens', 'will'],
];
const TO_WIRE = new Map<string, string>(WIRE_KEYS);
const FROM_WIRE = new Map(WIRE_KEYS.map(([key, onWire]) => [onWire, key]));

function withKeys(message: object, keys: ReadonlyMap<string, string>): object {
  return Object.fromEntries(Object.entries(message).map(([key, value]) => [keys.get(key) ?? key, value]));
}

export function writeClaimMessage(message: ClaimMessage): Uint8Array {
  return pack(message.kind === 'claim' ? withKeys(message, TO_WIRE) : message);
}

export function readClaimMessage(bytes: Uint8Array): ClaimMessage {
  const message = unpack(bytes) as ClaimMessage;
  if (message.kind === 'grant' && !(message.epoch > 0)) throw malformed('a grant has no epoch');
  return message.kind === 'claim' ? (withKeys(message, FROM_WIRE) as ClaimRequest) : message;
}
