// The charts of `bench scale-out`.
import type { SimulatedRun } from '../scale-out/simulated-run.js';
import { type Chart, seriesBy } from './chart.js';

export function scaleOutCharts(runs: readonly SimulatedRun[]): Chart[] {
  const byBrokers = (title: string, y: string, read: (run: SimulatedRun) => number): Chart => ({
    ...{ kind: 'lines', title, x: 'brokers', y, isLogX: true },
    series: seriesBy(
      runs,
      ({ attach }) => (attach === 'region' ? 'attached by region' : 'attached at random'),
      (run) => [run.brokers, read(run)],
    ),
  });
  return [
    byBrokers("The busiest broker's work", 'updates read and written a second', ({ busiest }) => busiest.work),
    byBrokers('States on the backbone', 'kB a second for each broker', (run) => run.stateBytes / run.brokers / 1000),
    byBrokers('The most states that a broker holds', 'states', ({ held }) => held.states),
    byBrokers('Heartbeats delivered', 'kB a second', ({ backbone }) => backbone.heartbeatsDelivered / 1000),
  ];
}
