import type { Envelope } from './events.js';
import type { Seen } from './pubsub.js';

/**
 * What a subscription's listener is given in place of an envelope, when the broker has named a state that the node holds
 * and left out all else but the data. Only the built-in engines' requests and replies come so: see `protocol/world/bodies.ts`.
 */
export interface ShortEvent extends Pick<Envelope, 'topic' | 'from' | 'data'> {
  /** `from` is this state's publisher, and `topic` is empty. */
  readonly about: Seen;
}
