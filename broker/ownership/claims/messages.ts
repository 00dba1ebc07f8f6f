import type { ClaimOptions } from '../../../protocol/pubsub/claim-options.js';
import type { Rank } from '../rank.js';

/** What brokers say to each other about keys. A ticket is the claiming broker's own number for a claim. */
export type ClaimMessage =
  | ClaimRequest
  | { readonly kind: 'release'; readonly address: string; readonly ticket: number }
  | { readonly kind: 'grant'; readonly ticket: number; readonly epoch: number; readonly revision: number }
  /** `isSucceeded` says that the winner is the same state, at a later holder. */
  | { readonly kind: 'deny'; readonly ticket: number; readonly isSucceeded: boolean }
  /** The sender's membership has changed, and it is about to move its keys. */
  | { readonly kind: 'unsettled' }
  /** The sender has claimed all its keys again for this membership. */
  | { readonly kind: 'settled'; readonly membership: number };

/** Its epoch is 0 for a new claim, and otherwise the one that the claimant holds already. */
export interface ClaimRequest extends Rank, ClaimOptions {
  readonly kind: 'claim';
  readonly address: string;
  readonly ticket: number;
  readonly user: string | undefined;
  /** Set on a new will, which the home answers with a grant if the claimant still holds the key. */
  readonly revision: number;
}
