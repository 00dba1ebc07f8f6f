// The result of `bench abuse`, as figures, text and charts.
import { byteSize, counted, figure, table } from '../../tooling/table.js';
import type { Chart } from '../charts/chart.js';
import type { AttackTally } from './attacks.js';

export interface Phase extends AttackTally {
  readonly name: string;
  readonly seconds: number | null;
  readonly updateP99Ms: number | null;
  readonly eventP99Ms: number | null;
  /** The share of a core that the broker used, and its highest resident memory up to the end of the phase. */
  readonly cores: number | null;
  readonly peakRssBytes: number;
}

export interface AbuseReport {
  readonly players: number;
  readonly tickMs: number;
  /** The first phase has no attack, and is the baseline. */
  readonly phases: readonly Phase[];
  /** The highest of the phases' `updateP99Ms`, over the quiet one. */
  readonly worstRatio: number | null;
  readonly peakRssBytes: number;
  /** Connections that players lost, and times that they may have missed events. */
  readonly dropped: number;
  readonly gaps: number;
  readonly refusals: Readonly<Record<string, number>>;
  readonly loadAverage: number | null;
}

export const MOST_RSS_BYTES = 400e6;
const MOST_RATIO = 2;
const HEADS = ['phase', 's', 'frames', 'MB', 'closed', 'update p99 ms', 'event p99 ms', 'cores', 'peak RSS MB'];

function rowOf({ name, seconds, frames, bytes, ended, updateP99Ms, eventP99Ms, cores, peakRssBytes }: Phase) {
  const [sent, held] = [bytes, peakRssBytes].map((amount) => Math.round(amount / 1e6));
  return [name, seconds, frames, sent, ended, updateP99Ms, eventP99Ms, cores, held];
}

export function describeAbuse(report: AbuseReport): string {
  const { players, tickMs, phases, worstRatio, peakRssBytes, dropped, gaps, refusals, loadAverage } = report;
  const verdict = (isMet: boolean): string => (isMet ? 'met' : 'NOT MET');
  const mishandled = phases.reduce((sum, phase) => sum + phase.mishandled, 0);
  return [
    `${counted(players, 'player')} on one broker with the default limits; tick ${tickMs} ms; load average ${figure(loadAverage, 1)}`,
    table([HEADS, ...phases.map(rowOf)]),
    table([
      [
        'resident memory',
        byteSize(peakRssBytes),
        `under ${byteSize(MOST_RSS_BYTES)}`,
        verdict(peakRssBytes < MOST_RSS_BYTES),
      ],
      [
        'p99 of updates',
        `${figure(worstRatio, 2)} times quiet`,
        `at most ${MOST_RATIO}`,
        verdict((worstRatio ?? Number.NaN) <= MOST_RATIO),
      ],
      ["players' outages and gaps", figure(dropped + gaps), 'none', verdict(dropped + gaps === 0)],
      ['frames not refused by name', figure(mishandled), 'none', verdict(mishandled === 0)],
    ]),
    table([['refused', 'times'], ...Object.entries(refusals)]),
  ].join('\n\n');
}

export function abuseCharts({ phases }: AbuseReport): Chart[] {
  const byPhase = (name: string, read: (phase: Phase) => number | null) => ({
    name,
    points: phases.map((phase) => [phase.name, read(phase)] as const),
  });
  return [
    {
      ...{ kind: 'bars', title: "The players' p99 delay", unit: 'ms' },
      series: [byPhase('updates', (phase) => phase.updateP99Ms), byPhase('events', (phase) => phase.eventP99Ms)],
    },
    {
      ...{ kind: 'bars', title: "The broker's highest resident memory so far", unit: 'MB' },
      series: [byPhase('memory', (phase) => phase.peakRssBytes / 1e6)],
    },
  ];
}
