// The chart of how far from their true positions thinned objects are drawn.
import type { ErrorBand } from '../thinning/drawing.js';
import type { Chart } from './chart.js';

export function errorChart(title: string, runs: readonly { name: string; errors: readonly ErrorBand[] }[]): Chart {
  return {
    ...{
      kind: 'lines',
      title,
      note: 'How far from its true position an object is drawn. The paper has no such chart.',
    },
    ...{ x: 'distance from the viewer', y: 'mean error' },
    series: runs.map(({ name, errors }) => ({
      name,
      points: errors.map(({ from, to, mean }) => [(from + to) / 2, mean]),
    })),
  };
}
