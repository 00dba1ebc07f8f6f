// `earshot bench dynfilter-mmo`: holds the DynFilter paper's large world to a quota of bytes.
import { parameter, whole } from '../../tooling/parameters.js';
import { compare, type QuotaValues, quotaParameters } from '../thinning/quota/compare.js';
import { MMO } from '../thinning/quota/games.js';
import type { Experiment } from './experiment.js';

export interface MmoValues extends QuotaValues {
  period: number;
}

export const dynfilterMmo: Experiment<MmoValues> = {
  summary: "a quota on the DynFilter paper's large world, whose players flock to the middle",
  examples: ['--policy both', '--brokers 3 --engine area --json'],
  parameters: {
    ...quotaParameters(250),
    period: parameter('s', 'the length of the period', whole(10, 3600), 600),
  },

  run({ players, brokers, engine, policy, period }, scope, progress) {
    const setup = { game: MMO, isOnSockets: false, players, brokers, engine, periodMs: 1000 * period, periods: 1 };
    return compare(scope, setup, policy, progress);
  },
};
