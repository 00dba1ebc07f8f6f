import type { Rank } from '../../state/rank.js';

/** What brokers say to each other about keys. A ticket is the claiming broker's own number for a claim. */
export type ClaimMessage =
  | ClaimRequest
  | { readonly kind: 'release'; readonly address: string; readonly ticket: number }
  | { readonly kind: 'grant'; readonly ticket: number; readonly epoch: number }
  | { readonly kind: 'deny'; readonly ticket: number }
  /** The sender's membership has changed, and it is about to move its keys. */
  | { readonly kind: 'unsettled' }
  /** The sender has claimed all its keys again for this membership. */
  | { readonly kind: 'settled'; readonly membership: number };

/** Its epoch is 0 for a new claim, and otherwise the one that the claimant holds already. */
export interface ClaimRequest extends Rank {
  readonly kind: 'claim';
  readonly address: string;
  readonly ticket: number;
}
