import type { Logger } from 'pino';
import type { Clock } from '../base/clock.js';
import type { Settings } from './config/settings.js';
import type { DynFilter } from './dynfilter/dynfilter.js';
import type { Polls } from './overlay/polls.js';
import type { Claims } from './ownership/claims/claims.js';
import type { Succession } from './ownership/succession.js';
import type { Refusals } from './refusals.js';
import type { StateTable } from './state/table.js';
import type { Traffic } from './traffic.js';
import type { Worlds } from './worlds/worlds.js';

/** What all parts of one broker share. */
export interface BrokerContext {
  /** New at every start. */
  readonly id: string;
  readonly settings: Settings;
  readonly clock: Clock;
  readonly log: Logger;
  readonly table: StateTable;
  readonly succession: Succession;
  readonly claims: Claims;
  readonly polls: Polls;
  readonly traffic: Traffic;
  readonly refusals: Refusals;
  readonly worlds: Worlds;
  readonly dynfilter: DynFilter | undefined;
}
