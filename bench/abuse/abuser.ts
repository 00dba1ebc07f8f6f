import type { Limits } from '../../protocol/limits.js';

/** What the abusers of one process have done so far. They go on until it ends. */
export interface AttackTally {
  /** Frames that were sent, or calls that the SDK took. Of mutated and oversized frames, those that the broker has judged. */
  frames: number;
  bytes: number;
  /** Connections that the broker has ended. */
  ended: number;
  /** Frames that should have been refused by name and were not, and connections that an unchanged SDK lost. */
  mishandled: number;
  /** The greatest age of the object that a player on a slow link follows. */
  lagMs?: number;
}

/** One player who misbehaves. */
export interface Abuser {
  readonly url: string;
  readonly number: number;
  readonly user: string;
  readonly token: string;
  /** For a load that the game itself sends to this player. */
  readonly serverToken: string;
  readonly limits: Limits;
  readonly tally: AttackTally;
}

export type Attack = (abuser: Abuser) => Promise<unknown>;
