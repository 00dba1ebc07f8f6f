import type { Logger } from 'pino';
import type { Clock } from '../base/clock.js';
import type { Limits } from '../protocol/limits.js';
import type { ClusterTime } from './cluster-time.js';
import type { Settings } from './config/settings.js';
import type { Refusals } from './refusals.js';
import type { Traffic } from './traffic.js';

/** One broker's identity, settings, clock, and ways to report. It holds none of the broker's working parts. */
export interface BrokerContext {
  /** The broker's id, which is new at every start. */
  readonly id: string;
  readonly settings: Settings;
  /** `settings.limits` as they apply on the wire, with room for what the engines add. */
  readonly wireLimits: Limits;
  readonly clock: Clock;
  readonly time: ClusterTime;
  readonly log: Logger;
  readonly traffic: Traffic;
  readonly refusals: Refusals;
}
