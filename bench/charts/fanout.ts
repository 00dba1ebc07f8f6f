// The charts of `bench fanout` and `bench bots`.
import type { Durations } from '../loads/durations.js';
import { type ProcessFigures, processName } from '../processes/cluster-figures.js';
import type { Chart } from './chart.js';

const PERCENTILES = [1, ...Array.from({ length: 19 }, (_, at) => 5 * (at + 1)), 99, 100];

export function fanoutCharts(
  { processes, seconds }: { processes: readonly ProcessFigures[]; seconds: number },
  ages: Durations,
  lateness: Durations,
): Chart[] {
  const spread = (name: string, durations: Durations) => ({
    name,
    points: PERCENTILES.map((percentile) => [percentile, durations.percentileMs(percentile)] as const),
  });
  const byProcess = (name: string, read: (each: ProcessFigures) => number | null) => ({
    name,
    points: processes.map((each) => [processName(each, processes), read(each)] as const),
  });
  return [
    {
      ...{ kind: 'lines', title: 'Age of an update', note: 'From a move until a view shows it.' },
      ...{ x: 'percentile', y: 'ms', series: [spread('age', ages), spread("the clients' own lateness", lateness)] },
    },
    {
      ...{ kind: 'bars', title: 'CPU', unit: 's', note: `In ${seconds} s of play.` },
      series: [byProcess('CPU', ({ cpuSeconds }) => cpuSeconds)],
    },
    {
      ...{ kind: 'bars', title: 'Bytes written', unit: 'kB a second' },
      series: [
        byProcess('to nodes', ({ role, bytesToNodes }) => (role === 'broker' ? bytesToNodes / seconds / 1000 : null)),
        byProcess('to peers', ({ role, backboneBytes }) => (role === 'broker' ? backboneBytes / seconds / 1000 : null)),
      ],
    },
    { kind: 'bars', title: 'Memory', unit: 'MB', series: [byProcess('resident', ({ memoryMB }) => memoryMB)] },
  ];
}
