// Judges from samples of memory whether a broker leaks, and gives the result of `bench soak`.
import type { BrokerStats } from '../../broker/index.js';
import { byteSize, counted, figure, percent, rounded, table } from '../../tooling/table.js';
import type { Chart } from '../charts/chart.js';
import type { Turnover } from './visit.js';

export interface MemorySample {
  readonly minute: number;
  readonly liveBytes: number;
  readonly rssBytes: number;
}

export interface SoakedBroker {
  readonly samples: readonly MemorySample[];
  /** Medians of the middle and the last third of the run. The first third is warm-up. */
  readonly middle: Omit<MemorySample, 'minute'>;
  readonly last: Omit<MemorySample, 'minute'>;
  /** Of live memory, from the one to the other. */
  readonly growth: number | null;
  /** `null` if the run was too short to tell. */
  readonly isFlat: boolean | null;
  /** Each count that was not 0 after the nodes had gone. */
  readonly leftOver: Readonly<Record<string, number>>;
}

export interface SoakReport {
  readonly minutes: number;
  readonly visitors: number;
  readonly turnover: Turnover;
  readonly brokers: readonly SoakedBroker[];
}

const MOST_GROWTH = 0.03;
/** Until then, compiled code is still adding to the heap. */
const LEAST_MINUTES = 10;

export function leftOverIn({ nodes, states, subscriptions, watches, tables }: BrokerStats): Record<string, number> {
  const counts = Object.entries({ nodes, states, subscriptions, watches, ...tables });
  return Object.fromEntries(counts.filter(([, count]) => count !== 0));
}

export function judge(
  samples: readonly MemorySample[],
  minutes: number,
  leftOver: Record<string, number>,
): SoakedBroker {
  const [middle, last] = [1, 2].map((third) => {
    const part = samples.slice((third * samples.length) / 3, ((third + 1) * samples.length) / 3);
    const median = (key: keyof MemorySample): number =>
      part.map((each) => each[key]).sort((a, b) => a - b)[part.length >> 1];
    return { liveBytes: median('liveBytes'), rssBytes: median('rssBytes') };
  });
  const growth = last.liveBytes / middle.liveBytes - 1;
  const isFlat = minutes < LEAST_MINUTES ? null : growth <= MOST_GROWTH;
  return { samples, middle, last, growth: rounded(growth, 4), isFlat, leftOver };
}

export function describeSoak({ minutes, visitors, turnover, brokers }: SoakReport): string {
  const { nodes, vanished, reconnects, objects, transfers, topics, errors } = turnover;
  const rows = brokers.map(({ middle, last, growth, isFlat, leftOver }, at) => [
    String(at + 1),
    `${byteSize(middle.liveBytes)} to ${byteSize(last.liveBytes)}`,
    percent(growth),
    isFlat === null ? `needs ${LEAST_MINUTES} minutes` : isFlat ? 'yes' : 'NO',
    `${byteSize(middle.rssBytes)} to ${byteSize(last.rssBytes)}`,
    Object.keys(leftOver).length === 0 ? 'empty' : `NOT EMPTY: ${JSON.stringify(leftOver)}`,
  ]);
  return [
    `In ${figure(minutes, 2)} minutes, ${counted(nodes, 'node')} came and went, ${figure(visitors)} at a time; ` +
      `${figure(vanished)} of them without a goodbye.\nThey made ${counted(objects, 'object')}, ` +
      `${counted(topics, 'topic')}, ${counted(transfers, 'transfer')} and ${counted(reconnects, 'reconnect')}.`,
    table([['broker', 'live memory', 'growth', 'flat', 'resident', 'tables at the end'], ...rows]),
    'Memory is the median of the middle third of the run, and of the last.',
    ...errors.map((message) => `A node failed: ${message}`),
  ].join('\n\n');
}

export function soakCharts({ brokers }: SoakReport): Chart[] {
  const chart = (title: string, key: keyof MemorySample): Chart => ({
    ...{ kind: 'lines', title, x: 'minutes', y: 'MB' },
    series: brokers.map(({ samples }, at) => ({
      name: `broker ${at + 1}`,
      points: samples.map((sample) => [sample.minute, sample[key] / 1e6] as const),
    })),
  });
  return [chart('Live memory', 'liveBytes'), chart('Resident memory', 'rssBytes')];
}
