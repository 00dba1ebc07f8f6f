// The charts of `bench chaos`.
import type { Episode } from '../chaos/episode.js';
import type { ChaosReport } from '../chaos/report.js';
import type { Stampede } from '../chaos/stampede.js';
import type { Chart } from './chart.js';

function stampedeChart(stampede: Stampede): Chart {
  const bySpan = (name: string, key: 'loopDelayMs' | 'pauseMs') => ({
    name,
    points: (['quiet', 'failover', 'loaded'] as const).map((span) => [span, stampede[span][key]] as const),
  });
  return {
    ...{ kind: 'bars', title: 'Strain on the surviving broker', unit: 'ms, at worst' },
    series: [bySpan('delay of its event loop', 'loopDelayMs'), bySpan("its own nodes' wait for an update", 'pauseMs')],
  };
}

export function chaosCharts({ episodes, stampede }: ChaosReport): Chart[] {
  const byFault = (name: string, read: (episode: Episode) => number | null) => ({
    name,
    points: episodes.map((episode, at) => [`${at + 1}. ${episode.fault}`, read(episode)] as const),
  });
  return [
    {
      ...{ kind: 'bars', title: 'Time until nodes are live again', unit: 'ms' },
      note: "From a broker's signal, or from the backbone's return.",
      series: [byFault('median', ({ liveP50Ms }) => liveP50Ms), byFault('slowest', ({ liveMaxMs }) => liveMaxMs)],
    },
    {
      ...{ kind: 'bars', title: 'Events', unit: 'events' },
      series: [byFault('heard', ({ heardEvents }) => heardEvents), byFault('lost', ({ lostEvents }) => lostEvents)],
    },
    ...(stampede ? [stampedeChart(stampede)] : []),
  ];
}
