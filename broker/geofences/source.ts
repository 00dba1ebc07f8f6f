// The contract between a fence and each source of its positions: an ingest rule, or this broker's nodes.
import type { Fix, Standing } from './crossings.js';

export type KeyedStanding = readonly [key: string, standing: Standing];

export interface Source {
  /** What a peer that knows nothing must be sent. */
  standings(): KeyedStanding[];
  /** Takes what a peer has sent. */
  learn(key: string, standing: Standing): void;
}

/** What a fence does for one source. */
export interface SourceOutlet {
  /** Sends the alerts of a crossing. `told` runs once they have arrived. */
  tell(key: string, before: Standing, after: Standing, fix: Fix, told?: () => void): void;
  /** Sends a standing to the peers. */
  share(key: string, standing: Standing): void;
}
