// `earshot bench steering`: brokers' work when players attach at random and are steered, against attaching by region.
import { parameter, whole } from '../../tooling/parameters.js';
import { figure, rounded, table } from '../../tooling/table.js';
import { inThread } from '../processes/thread.js';
import { runOnProcesses, type SteeringPlan, type SteeringRun, WAYS } from '../steering/trial.js';
import type { Experiment } from './experiment.js';
import { TERMS } from './terms.js';

export interface SteeringValues {
  brokers: number;
  players: number;
  seconds: number;
  real: number;
}

const ENTRY = new URL('../steering/thread-main.js', import.meta.url);
const RESOURCE_LIMITS = { maxOldGenerationSizeMb: 4096, maxYoungGenerationSizeMb: 192 };
/** On each real broker, so that two cores keep up. */
const MOST_REAL_PLAYERS = 100;

/** Players times simulated seconds, in a second. */
const SIMULATED_PER_SECOND = 4000;

function resultOf(where: string, { brokers, players }: SteeringPlan, runs: readonly SteeringRun[]) {
  const stages = runs.flatMap((run) => run.stages);
  const [byRegion, atRandom, steered] = stages;
  const sum = (name: Exclude<keyof SteeringRun, 'stages'>): number => runs.reduce((all, run) => all + run[name], 0);
  return {
    ...{ where, brokers, players, stages },
    workAgainstRegion: rounded(steered.busiest / byRegion.busiest, 2),
    peerUpdatesAgainstRandom: rounded(steered.toPeers / atRandom.toPeers, 2),
    ...{ eventsHeard: sum('eventsHeard'), eventsLost: sum('eventsLost') },
    ...{ flickers: sum('flickers'), wrongViews: sum('wrongViews') },
  };
}

function describe(result: ReturnType<typeof resultOf>): string {
  const { where, brokers, players, stages, eventsHeard, eventsLost, flickers, wrongViews } = result;
  return [
    `${brokers} brokers of ${players} players each, ${where}; updates a second`,
    table([
      ['stage', 'busiest', 'mean', 'busiest / mean', 'between brokers', 'moves', 'in the last 10 s'],
      ...stages.map(({ stage, busiest, mean, toPeers, moves, lateMoves }) => {
        return [stage, busiest, mean, rounded(busiest / mean, 2), toPeers, moves, lateMoves];
      }),
    ]),
    table([
      ['busiest broker, steered', `${figure(result.workAgainstRegion, 2)} times that by region`],
      ['between brokers, steered', `${figure(result.peerUpdatesAgainstRandom, 2)} of that at random`],
      [
        'checked players',
        `${eventsHeard} events heard, ${eventsLost} lost; ${flickers} flickers; ${wrongViews} wrong views`,
      ],
    ]),
  ].join('\n\n');
}

export const steering: Experiment<SteeringValues> = {
  summary: "brokers' work when players attach at random and are steered, against attaching them by region",
  terms: TERMS.steering,
  examples: ['--brokers 9 --players 200', '--real 0 --json'],
  parameters: {
    brokers: parameter('n', 'how many simulated brokers', whole(2, 32), 16),
    players: parameter('n', 'how many players for each', whole(12, 1000), 200),
    seconds: parameter('s', 'how long steering is given in each stage', whole(1, 600), 60),
    real: parameter('n', 'how many broker processes to check the counts on; 0 or 1 for none', whole(0, 9), 4),
  },

  estimateSeconds: ({ brokers, players, seconds, real }) =>
    (brokers * players * (10 + 3 * seconds)) / SIMULATED_PER_SECOND + (real > 1 ? seconds + 30 : 0),

  async run({ brokers, players, seconds, real }, scope, progress) {
    const simulate = (plan: SteeringPlan): Promise<SteeringRun> =>
      inThread(scope, ENTRY, { workerData: plan, resourceLimits: RESOURCE_LIMITS }, progress);
    async function compare(
      where: string,
      size: Pick<SteeringPlan, 'brokers' | 'players' | 'hasUpsets'>,
      run = simulate,
    ) {
      const plans = WAYS.map((way) => ({ ...size, way, seconds, hasUpsets: size.hasUpsets && way === 'steered' }));
      const runs: SteeringRun[] = [];
      for (const plan of plans) runs.push(await run(plan));
      return resultOf(where, plans[0], runs);
    }
    const results = [await compare('simulated', { brokers, players, hasUpsets: true })];
    if (real > 1) {
      const small = { brokers: real, players: Math.min(players, MOST_REAL_PLAYERS), hasUpsets: false };
      results.push(await compare('simulated', small));
      results.push(await compare('real', small, (plan) => runOnProcesses(scope, plan, progress)));
    }
    const series = (['busiest', 'mean'] as const).map((name) => ({
      name,
      points: results[0].stages.map((each) => [each.stage, each[name]] as const),
    }));
    return {
      ok: results.every(({ eventsLost, flickers, wrongViews }) => eventsLost === 0 && flickers + wrongViews === 0),
      report: { seconds, results },
      text: results.map(describe).join('\n\n'),
      comparison: {
        title: 'Steered, beside the other ways to attach',
        headings: ['', 'Busiest broker, of that by region', 'Between brokers, of that at random'],
        rows: results.map((result) => [
          `${result.brokers} brokers, ${result.where}`,
          figure(result.workAgainstRegion, 2),
          figure(result.peerUpdatesAgainstRandom, 2),
        ]),
      },
      charts: [{ kind: 'bars', title: "A broker's work", unit: 'updates a second', series }],
    };
  },
};
