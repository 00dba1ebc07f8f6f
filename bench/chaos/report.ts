// The result of `bench chaos`, as figures and text.
import { counted, figure, table } from '../../tooling/table.js';
import type { Episode } from './episode.js';
import type { Stampede } from './stampede.js';

export interface ChaosReport {
  backbone: string;
  brokers: number;
  engine: string;
  players: number;
  servers: number;
  graceMs: number;
  episodes: readonly Episode[];
  stampede?: Stampede;
  /** Over the last minute, at the end of the run. */
  loadAverage: number | null;
}

const HEADS = [
  'fault',
  'down ms',
  'cut off',
  'live p50 ms',
  'live max ms',
  'on time ms',
  'events',
  'lost',
  'gaps',
  'leaves',
  '',
];
const FAILINGS = [
  'neverLive',
  'wrongPairs',
  'disordered',
  'repeatedEvents',
  'lostSilently',
  'falseLeaves',
  'gaps',
] as const;

function rowOf(episode: Episode): (string | number | null)[] {
  const { fault, downMs, cutOff, liveP50Ms, liveMaxMs, onTimeMs, heardEvents, lostEvents, gaps, falseLeaves, ok } =
    episode;
  const failings = FAILINGS.filter((name) => episode[name] > 0).map((name) => `${name} ${figure(episode[name])}`);
  const verdict = ok ? 'ok' : `FAILED: ${failings.join(', ')}`;
  return [fault, downMs, cutOff, liveP50Ms, liveMaxMs, onTimeMs, heardEvents, lostEvents, gaps, falseLeaves, verdict];
}

function describeStampede(stampede: Stampede): string {
  const spans = (['quiet', 'failover', 'loaded'] as const).map((name) => ({ name, ...stampede[name] }));
  return table([
    ['the surviving broker', 'worst loop delay ms', "residents' worst pause ms", 'cores'],
    ...spans.map(({ name, loopDelayMs, pauseMs, cores }) => [name, loopDelayMs, pauseMs, cores]),
  ]);
}

export function describeChaos(report: ChaosReport): string {
  const { backbone, brokers, engine, players, servers, graceMs, episodes, stampede, loadAverage } = report;
  return [
    `${counted(players, 'player')}, ${servers} of them over the backbone; ${counted(brokers, 'broker')} on ${backbone}; ` +
      `engine ${engine}; graceMs ${graceMs}; load average ${figure(loadAverage, 1)}`,
    table([HEADS, ...episodes.map(rowOf)]),
    ...(stampede ? [describeStampede(stampede)] : []),
    "Times to be live count from a broker's signal, or from the backbone's return.",
  ].join('\n\n');
}
