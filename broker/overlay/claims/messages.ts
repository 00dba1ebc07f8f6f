/** What brokers say to each other about keys. A ticket is the claiming broker's own number for a claim. */
export type ClaimMessage =
  | ClaimRequest
  | { readonly kind: 'release'; readonly address: string; readonly ticket: number }
  | { readonly kind: 'grant'; readonly ticket: number; readonly epoch: number }
  | { readonly kind: 'deny'; readonly ticket: number }
  /** The sender has claimed all its keys again for this membership. */
  | { readonly kind: 'settled'; readonly membership: number };

export interface ClaimRequest {
  readonly kind: 'claim';
  readonly address: string;
  readonly ticket: number;
  readonly life: string;
  /** 0 for a new claim; otherwise the epoch that the claimant holds already. */
  readonly epoch: number;
}
