// What the two halves of a link agree on.

/** A part of a message that fits in one packet. */
export interface Piece {
  readonly bytes: Uint8Array;
  /** The message goes on in the next piece. */
  readonly hasMore: boolean;
}

/** The numbers of pieces that have come ahead of a missing one, from `first` to `last` inclusive. */
export interface PieceRange {
  first: number;
  last: number;
}

/** Room for the link's own part of a packet's head. */
export const HEAD_BYTES = 32;
/**
 * The most bytes that may be sent but unacknowledged. Backbone servers drop a client that is sent much more than it
 * reads.
 */
export const FLIGHT_BYTES = 1 << 20;
/** How long the acknowledgement of a piece that came in order waits for a packet to ride on. */
export const ACK_DELAY_MS = 40;
