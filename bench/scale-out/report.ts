// The result of `bench scale-out`, as figures and text.
import { counted, figure, percent, type TableCell, table } from '../../tooling/table.js';
import type { ScaleOutPlan } from './population.js';
import type { SimulatedRun } from './simulated-run.js';
import { type Check, TOLERANCE, type WorkGrowth } from './verdicts.js';
import { DIRECTIONS } from './work.js';

export interface ScaleOutReport extends Pick<ScaleOutPlan, 'players' | 'warmup' | 'seconds'> {
  runs: readonly SimulatedRun[];
  growth: WorkGrowth | null;
  checks: readonly Check[];
}

const kilo = (bytes: number): number => Math.round(bytes / 100) / 10;

function section<Run extends Pick<ScaleOutPlan, 'attach' | 'brokers'>>(
  title: string,
  headings: readonly string[],
  runs: readonly Run[],
  cells: (run: Run) => TableCell[],
): string[] {
  const rows = runs.map((run) => [run.attach, run.brokers, ...cells(run)]);
  return rows.length > 0 ? [`${title}\n${table([['attached', 'brokers', ...headings], ...rows])}`] : [];
}

function describeGrowth({ from, to, ratio, mostRatio, isMet }: WorkGrowth): string {
  const verdict = `the target of at most ${mostRatio} is ${isMet ? 'met' : 'MISSED'}`;
  return `By region, the busiest broker's work at ${to} brokers is ${figure(ratio, 3)} times that at ${from}; ${verdict}.`;
}

function describeViews(runs: readonly (SimulatedRun | Check)[]): string {
  const sum = (name: 'checkedViews' | 'wrongViews'): number => runs.reduce((total, run) => total + run[name], 0);
  return `Of ${counted(sum('checkedViews'), 'view')} held against the true positions, ${figure(sum('wrongViews'))} differed.`;
}

export function describeScaleOut({ players, seconds, runs, growth, checks }: ScaleOutReport): string {
  const clusters = runs.filter(({ brokers }) => brokers > 1);
  return [
    `${counted(players, 'walking player')} on each broker, for ${counted(seconds, 'simulated second')}.`,
    ...section(
      'Updates a second at the busiest broker:',
      ['work', 'from nodes', 'to nodes', 'from peers', 'to peers', 'mean work'],
      runs,
      ({ busiest, mean }) => [busiest.work, ...DIRECTIONS.map((direction) => busiest[direction]), mean.work],
    ),
    ...(growth ? [describeGrowth(growth)] : []),
    ...section(
      'What all brokers send on the backbone in a second, in kB and packets. It delivers each heartbeat to every peer:',
      ['states', 'summaries', 'other', 'heartbeats', 'heartbeats delivered', 'packets'],
      clusters,
      ({ stateBytes, packets, backbone: { summaries, other, heartbeats, heartbeatsDelivered } }) => [
        ...[stateBytes, summaries, other, heartbeats, heartbeatsDelivered].map(kilo),
        packets,
      ],
    ),
    ...section(
      'The most that a broker holds, and what the backbone carries when one more player joins:',
      ['states', 'claims', "peers' entries", 'packets', 'summaries', 'kB'],
      clusters,
      ({ held, playerJoin: { packets, summaries, bytes } }) => [
        ...[held.states, held.claims, held.peerEntries],
        ...[packets, summaries, kilo(bytes)],
      ],
    ),
    ...section(
      'When one more broker joins:',
      ['packets', 'claims', 'kB', 'kB of heap'],
      clusters,
      ({ brokerJoin: join }) =>
        join ? [join.packets, join.claims, kilo(join.bytes), Math.round(join.heapBytes / 1000)] : [],
    ),
    ...section(
      `Real broker processes over the simulation; counts of updates must be within ${percent(TOLERANCE)}:`,
      ['work', 'to nodes', 'to peers', 'state bytes', ''],
      checks,
      ({ ratios, agrees }) => [...Object.values(ratios), agrees ? 'agrees' : 'DIFFERS'],
    ),
    describeViews([...runs, ...checks]),
  ].join('\n\n');
}
