// The result of `bench abuse`, as figures, verdicts, text and charts.
import { byteSize, counted, figure, rounded, table } from '../../tooling/table.js';
import type { Chart } from '../charts/chart.js';
import type { AttackTally } from './abuser.js';

export interface Phase extends AttackTally {
  readonly name: string;
  readonly seconds: number | null;
  readonly updateP99Ms: number | null;
  readonly eventP99Ms: number | null;
  readonly inputP99Ms: number | null;
  /** The share of a core that the broker used, and the longest that it kept a timer waiting. */
  readonly cores: number | null;
  readonly longestTurnMs: number | null;
  /** The broker's live memory for each abuser, at the end of the phase. */
  readonly liveBytesEach: number;
  /** The broker's highest resident memory up to the end of the phase. */
  readonly peakRssBytes: number;
}

const DELAYS = { updates: 'updateP99Ms', events: 'eventP99Ms', inputs: 'inputP99Ms' } as const;

export interface JudgedPhase extends Phase {
  /** Each p99 over the quiet phase's, and `liveBytesEach` over `maxHeldBytes`. */
  readonly ratios: Readonly<Record<keyof typeof DELAYS | 'memory', number | null>>;
  /** The targets that were not met. */
  readonly missed: readonly string[];
}

export interface AbuseReport {
  readonly players: number;
  readonly abusers: number;
  readonly tickMs: number;
  readonly maxHeldBytes: number;
  /** The first phase has no attack, and is the baseline. */
  readonly phases: readonly JudgedPhase[];
  /** The highest of the phases' `updateP99Ms`, over the quiet one. */
  readonly worstRatio: number | null;
  readonly peakRssBytes: number;
  /** Connections that players lost, times that they may have missed events, and inputs that never ran. */
  readonly dropped: number;
  readonly gaps: number;
  readonly lostInputs: number;
  readonly refusals: Readonly<Record<string, number>>;
  readonly loadAverage: number | null;
}

export const MOST_RSS_BYTES = 400e6;
/** A p99 may be this many times the quiet one, or this much more than it, whichever is higher. */
const MOST_RATIO = 2;
const MOST_ADDED_MS = 25;
const MOST_MEMORY_RATIO = 2;
const MOST_LAG_MS = 1000;

/** A delay of which there was no sample misses its target. */
export function judgePhase(phase: Phase, quiet: Phase, maxHeldBytes: number): JudgedPhase {
  const missed: string[] = [];
  const [updates, events, inputs] = Object.entries(DELAYS).map(([name, key]) => {
    const [delayMs, quietMs] = [phase[key] ?? Number.NaN, quiet[key] ?? Number.NaN];
    if (!(delayMs <= Math.max(MOST_RATIO * quietMs, quietMs + MOST_ADDED_MS))) missed.push(name);
    return rounded(delayMs / quietMs, 2);
  });
  if (phase.liveBytesEach > MOST_MEMORY_RATIO * maxHeldBytes) missed.push('memory');
  if ((phase.lagMs ?? 0) >= MOST_LAG_MS) missed.push('lag');
  if (phase.mishandled > 0) missed.push('refusals');
  const memory = rounded(phase.liveBytesEach / maxHeldBytes, 2);
  return { ...phase, ratios: { updates, events, inputs, memory }, missed };
}

const HEADS = [
  ...['phase', 'sent', 'MB', 'closed', 'cores', 'turn ms'],
  ...['updates', 'events', 'inputs', 'MB each', 'verdict'],
];

function rowOf(phase: JudgedPhase) {
  const { name, frames, bytes, ended, cores, longestTurnMs, ratios, missed } = phase;
  const withRatio = (value: string, ratio: number | null): string => `${value} (${figure(ratio, 1)})`;
  return [
    ...[name, frames, Math.round(bytes / 1e6), ended, figure(cores, 2), figure(longestTurnMs)],
    ...Object.entries(DELAYS).map(([kind, key]) => withRatio(figure(phase[key]), ratios[kind as keyof typeof DELAYS])),
    withRatio(figure(phase.liveBytesEach / 1e6, 1), ratios.memory),
    missed.length === 0 ? 'met' : `NOT MET: ${missed.join(', ')}`,
  ];
}

export function describeAbuse(report: AbuseReport): string {
  const { players, abusers, tickMs, phases, peakRssBytes, dropped, gaps, lostInputs, refusals, loadAverage } = report;
  const verdict = (isMet: boolean): string => (isMet ? 'met' : 'NOT MET');
  const none = (what: string, count: number) => [what, figure(count), 'none', verdict(count === 0)];
  const mishandled = phases.reduce((sum, phase) => sum + phase.mishandled, 0);
  const lags = phases.flatMap(({ lagMs }) => lagMs ?? []);
  return [
    `${counted(players, 'player')} and ${counted(abusers, 'abuser')} on one broker with tokens and the public limits; tick ${tickMs} ms; load average ${figure(loadAverage, 1)}`,
    table([HEADS, ...phases.map(rowOf)]),
    `Delays are p99 in ms, and (times the quiet one); the target is ${MOST_RATIO} times, or ${MOST_ADDED_MS} ms more.\n` +
      `Memory is for each abuser, and (times maxHeldBytes, ${byteSize(report.maxHeldBytes)}); the target is ${MOST_MEMORY_RATIO} times.`,
    table([
      [
        'resident memory',
        byteSize(peakRssBytes),
        `under ${byteSize(MOST_RSS_BYTES)}`,
        verdict(peakRssBytes < MOST_RSS_BYTES),
      ],
      ...lags.map((lagMs) => [
        'lag on a slow link',
        `${figure(lagMs)} ms`,
        `under ${figure(MOST_LAG_MS)} ms`,
        verdict(lagMs < MOST_LAG_MS),
      ]),
      none("players' outages and gaps", dropped + gaps),
      none("players' lost inputs", lostInputs),
      none('not refused by name, or an SDK closed', mishandled),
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
      series: Object.entries(DELAYS).map(([name, key]) => byPhase(name, (phase) => phase[key])),
    },
    {
      ...{ kind: 'bars', title: "The broker's live memory for each abuser", unit: 'MB' },
      series: [byPhase('memory', (phase) => phase.liveBytesEach / 1e6)],
    },
  ];
}
