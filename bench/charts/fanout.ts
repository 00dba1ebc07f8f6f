// The charts of `bench fanout`.
import type { FanoutReport } from '../experiments/fanout-report.js';
import type { Durations } from '../loads/durations.js';
import type { Chart } from './chart.js';

const PERCENTILES = [1, ...Array.from({ length: 19 }, (_, at) => 5 * (at + 1)), 99, 100];

export function fanoutCharts({ processes, seconds }: FanoutReport, ages: Durations, lateness: Durations): Chart[] {
  const spread = (name: string, durations: Durations) => ({
    name,
    points: PERCENTILES.map((percentile) => [percentile, durations.percentileMs(percentile)] as const),
  });
  const byProcess = (name: string, read: (each: FanoutReport['processes'][number]) => number | null) => ({
    name,
    points: processes.map(
      (each, at) => [each.role === 'mqtt' ? 'MQTT server' : `broker ${at + 1}`, read(each)] as const,
    ),
  });
  return [
    {
      ...{ kind: 'lines', title: 'Age of an update', note: 'From a move until a view shows it.' },
      ...{ x: 'percentile', y: 'ms', series: [spread('age', ages), spread("the clients' own lateness", lateness)] },
    },
    {
      ...{ kind: 'bars', title: 'CPU', unit: 's', note: `In ${seconds} s of walking.` },
      series: [byProcess('CPU', ({ cpuSeconds }) => cpuSeconds)],
    },
    {
      ...{ kind: 'bars', title: 'Bytes written', unit: 'kB a second' },
      series: [
        byProcess('to nodes', ({ role, bytesToNodes }) => (role === 'mqtt' ? null : bytesToNodes / seconds / 1000)),
        byProcess('to peers', ({ role, backboneBytes }) => (role === 'mqtt' ? null : backboneBytes / seconds / 1000)),
      ],
    },
    { kind: 'bars', title: 'Memory', unit: 'MB', series: [byProcess('resident', ({ memoryMB }) => memoryMB)] },
  ];
}
