// The result of the bank test, as text and as a chart.
import { counted, figure, table } from '../../tooling/table.js';
import type { Chart } from '../charts/chart.js';
import type { BankRun } from './run.js';

export function describeBank(run: BankRun): string {
  const { store, players, brokers, backbone, graceMs, episodes, trades, across, saves, readings, failings } = run;
  const failures = Object.entries(run.failures).map(([code, count]) => `${code} ${figure(count)}`);
  return [
    `The bank on ${store}: ${counted(players, 'player')}, 3 game servers, ${counted(brokers, 'broker')} on ${backbone}; graceMs ${graceMs}`,
    table([
      ['fault', 'down ms', 'all trade again after ms', 'trades'],
      ...episodes.map(({ fault, downMs, tradingMs, trades }) => [fault, downMs, tradingMs, trades]),
    ]),
    [
      `Confirmed: ${counted(trades, 'trade')}, ${figure(across)} of them across servers, and ${counted(saves, 'save')}.`,
      `Not confirmed: ${failures.join(', ') || 'none'}.`,
      run.ok
        ? `ok: in ${counted(readings, 'reading')} of the store the gold and the items were whole, and nothing confirmed was undone.`
        : `FAILED: ${failings.join('; ')}.`,
    ].join('\n'),
  ].join('\n\n');
}

export function bankChart(runs: readonly BankRun[]): Chart {
  return {
    ...{ kind: 'bars', title: 'Time until every player trades again', unit: 'ms' },
    note: 'From the moment that all processes run again.',
    series: runs.map(({ store, episodes }) => ({
      name: store,
      points: episodes.map(({ fault, tradingMs }, at) => {
        const earlier = episodes.slice(0, at).filter((episode) => episode.fault === fault).length;
        return [earlier > 0 ? `${fault} ${earlier + 1}` : fault, tradingMs] as const;
      }),
    })),
  };
}
