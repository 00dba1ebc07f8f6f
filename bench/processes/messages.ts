import type { BrokerOptions, BrokerStats } from '../../broker/index.js';

export type Role = { kind: 'broker'; options: BrokerOptions } | { kind: 'mqtt' };

/** The role travels as a message, not as an argument, since a backbone's URL may hold a password. */
export type Request = { ask: 'start'; role: Role; lifetimeMs: number } | { ask: 'usage' };

/** What a process has used since it started. */
export interface Usage {
  cpuSeconds: number;
  rssBytes: number;
  /** Only a broker has these. */
  stats?: BrokerStats;
}

/** Each request gets one answer, in order. */
export type Answer = { value: string | Usage } | { error: { code: string; message: string } };
