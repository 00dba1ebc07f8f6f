// The messages between a benchmark and the child processes that run its servers.
import type { BrokerOptions, BrokerStats } from '../../broker/index.js';
import type { EngineChoice } from '../../tooling/engine-choice.js';
import type { AttackTally } from '../abuse/abuser.js';
import type { AbusersRole } from '../abuse/abusers.js';
import type { GameServerRole } from '../abuse/game-server.js';
import type { BankRole } from '../bank/game.js';
import type { GameRole } from '../deploy/game.js';
import type { StoredGameRole } from '../store/game.js';

/** A server takes a free loopback port, unless it is given one. */
export type ProcessRole =
  | { kind: 'broker'; options: BrokerOptions; port?: number }
  | GameRole
  | BankRole
  | StoredGameRole
  | { kind: 'mqtt'; port?: number }
  | { kind: 'residents'; url: string; engine?: EngineChoice }
  | AbusersRole
  | GameServerRole;

/**
 * The role travels as a message, not as an argument, since a backbone's URL may hold a password. An engine in it
 * travels as the path of its module.
 */
export type ProcessRequest =
  | { ask: 'start'; role: ProcessRole; lifetimeMs: number }
  | { ask: 'usage' | 'worst' | 'drain' | 'memory' | 'inputs' }
  | { ask: 'kick'; users: readonly string[] }
  | { ask: 'invoke'; method: string; args: readonly unknown[] };

/** What a process has used since it started. */
export interface Usage {
  cpuSeconds: number;
  rssBytes: number;
  peakRssBytes: number;
  /** Only a broker has these. */
  stats?: BrokerStats;
  /** Only the abusers have this. */
  tally?: AttackTally;
}

/** The longest delays in a process since it was last asked. The first answer only starts the measuring. */
export interface Worst {
  loopDelayMs: number;
  /** The same, but only as far as the process was running. */
  turnMs: number;
  /** Only residents have this. */
  pauseMs?: number;
}

/** Each request gets one answer, in order. */
export type ProcessAnswer = { value: unknown } | { error: { code: string; message: string } };
