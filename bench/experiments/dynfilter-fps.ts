// `earshot bench dynfilter-fps`: holds the DynFilter paper's shooter to a quota of bytes.
import { oneOf, optional, parameter, whole } from '../../tooling/parameters.js';
import { compare, type QuotaValues, quotaParameters } from '../thinning/quota/compare.js';
import { FPS, STEADY_FPS } from '../thinning/quota/games.js';
import type { Experiment } from './experiment.js';

const MODES = {
  simulation: { game: FPS, isOnSockets: false, period: 600, periods: 1 },
  sockets: { game: STEADY_FPS, isOnSockets: true, period: 10, periods: 3 },
};

export interface FpsValues extends QuotaValues {
  mode: keyof typeof MODES;
  period: number | undefined;
  periods: number | undefined;
}

export const dynfilterFps: Experiment<FpsValues> = {
  summary: "a quota on the DynFilter paper's shooter, whose players come and go",
  examples: ['--policy both', '--brokers 3 --period 60 --json', '--mode sockets --brokers 3'],
  parameters: {
    ...quotaParameters(150),
    mode: parameter(
      'name',
      'simulation, or sockets with a steady crowd',
      oneOf(['simulation', 'sockets']),
      'simulation',
    ),
    period: optional('s', 'the length of a period (default: 600, or 10 on sockets)', whole(2, 3600)),
    periods: optional('n', 'how many periods to measure (default: 1, or 3 on sockets)', whole(1, 30)),
  },

  run({ players, brokers, engine, policy, mode, period, periods }, scope, progress) {
    const { game, isOnSockets, ...usual } = MODES[mode];
    const times = { periodMs: 1000 * (period ?? usual.period), periods: periods ?? usual.periods };
    return compare(scope, { game, isOnSockets, players, brokers, engine, ...times }, policy, progress);
  },
};
