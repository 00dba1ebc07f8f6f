// Runs the misbehaving nodes of `bench abuse`, in a child process.
import { constants, setPriority } from 'node:os';
import { ATTACKS, type AttackName, type AttackTally } from './attacks.js';

/** The misbehaving nodes of one attack, in a process of their own. */
export interface Abusers {
  readonly url: string;
  readonly tally: AttackTally;
  close(): void;
}

export function startAbusers(url: string, attack: AttackName): Abusers {
  // Real attackers run on other machines, so these should take no CPU from the players whose delay is measured.
  setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
  // Most mutants are made only to be found malformed, and a stack for each would cost more than the rest.
  Error.stackTraceLimit = 0;
  const tally = { frames: 0, bytes: 0, ended: 0, mishandled: 0 };
  void ATTACKS[attack](url, tally);
  return { url, tally, close: () => {} };
}
