// The charts of `bench peers`.
import type { PeersFindings, ResultRow } from '../peers/report.js';
import type { Chart } from './chart.js';

function labelOf({ name, keptUp, isRight }: ResultRow): string {
  return isRight ? (keptUp ? name : `${name} (fell behind)`) : `${name} (wrong)`;
}

export function peersCharts({ rows }: PeersFindings): Chart[] {
  return [...new Set(rows.map(({ load }) => load))].flatMap((load) => {
    const own = rows.filter((row) => row.load === load);
    const byServer = (title: string, unit: string, read: (row: ResultRow) => number | null): Chart => ({
      ...{ kind: 'bars', title: `${title}: ${load}`, unit },
      series: [true, false].flatMap((isOurs) => {
        const some = own.filter(({ entry }) => (entry.server === 'earshot') === isOurs);
        const points = some.map((row) => [labelOf(row), read(row)] as const);
        return some.length > 0 ? { name: isOurs ? 'Earshot' : 'the others', points } : [];
      }),
    });
    return [
      byServer('CPU', 's per million updates', ({ cpuPerMillion }) => cpuPerMillion),
      byServer('Bytes', 'bytes per update', ({ bytesPerUpdate }) => bytesPerUpdate),
      byServer('Age of an update', 'ms, 99th percentile', ({ ageP99Ms }) => ageP99Ms),
      byServer('Memory', 'MB', ({ memoryMB }) => memoryMB),
    ];
  });
}
