// Runs the misbehaving players of `bench abuse`, in a child process.
import { constants, setPriority } from 'node:os';
import { DEFAULT_LIMITS, type Limits } from '../../protocol/limits.js';
import type { AttackTally } from './abuser.js';
import { ATTACKS, type AttackName } from './attacks.js';
import { FEEDER, playerToken, serverToken } from './game.js';

export interface AbusersRole {
  readonly kind: 'abusers';
  readonly url: string;
  readonly secret: string;
  /** Those of them that are finite, since the role travels as JSON. */
  readonly limits: Partial<Limits>;
  readonly players: readonly { readonly user: string; readonly attack: AttackName }[];
}

/** The misbehaving players of one phase, in a process of their own. */
export interface Abusers {
  readonly url: string;
  readonly tally: AttackTally;
  close(): void;
}

export function startAbusers({ url, secret, limits, players }: AbusersRole): Abusers {
  // Real abusers run on other machines, so these should take no CPU from the players whose delay is measured.
  setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
  // Most errors here are made only to be caught, and a stack for each would cost more than the rest.
  Error.stackTraceLimit = 0;
  const tally = { frames: 0, bytes: 0, ended: 0, mishandled: 0 };
  const shared = { url, tally, limits: { ...DEFAULT_LIMITS, ...limits }, serverToken: serverToken(FEEDER, secret) };
  for (const [number, { user, attack }] of players.entries())
    void ATTACKS[attack]({ ...shared, number, user, token: playerToken(user, secret) });
  return { url, tally, close: () => {} };
}
