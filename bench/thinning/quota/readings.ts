// Derives a DynFilter run's figures from its brokers' stats. A unit is the part of a period for which a ratio is set.
import type { DynFilterStats } from '../../../broker/dynfilter/dynfilter.js';
import type { BrokerStats } from '../../../broker/index.js';
import { rounded } from '../../../tooling/table.js';
import { middleOf, type QuotaGame, UNITS_PER_PERIOD } from './games.js';

/** Every broker's figures at one moment. A run has one at its start, and one at the end of each unit. */
export type StatsReading = readonly BrokerStats[];
type Cells = DynFilterStats['cells'];

export interface PeriodFigures {
  bytes: number;
  byBroker: number[];
  /** Of those, the bytes that are no updates, and so cannot be thinned. */
  fixedBytes: number;
}

export interface SizeFigures {
  highBytes: number | null;
  lowBytes: number | null;
  ratio: number | null;
  /** Units with no thinning flatter the whole run's ratio. */
  worstUnitRatio: number | null;
}

/** Mean filtering ratios, over the units with any thinning. */
export interface CellFigures {
  /** The tenth of a broker's cells with the most objects, and the tenth with the fewest. */
  crowded: number | null;
  sparse: number | null;
  middle: number | null;
  outside: number | null;
}

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
export const filterOf = (stats: BrokerStats): DynFilterStats => stats.dynfilter as DynFilterStats;

export function periodsIn(readings: readonly StatsReading[]): PeriodFigures[] {
  const ends = readings.filter((_, unit) => unit % UNITS_PER_PERIOD === 0);
  return ends.slice(1).map((end, period) => {
    const written = (kind: 'total' | 'update'): number[] =>
      end.map(({ bytes }, broker) => bytes.toNodes[kind] - ends[period][broker].bytes.toNodes[kind]);
    const byBroker = written('total');
    return { bytes: sum(byBroker), byBroker, fixedBytes: sum(byBroker) - sum(written('update')) };
  });
}

export interface UnitFigures {
  bytes: number;
  /** The filtering ratio at the unit's end: the mean over the brokers that have traffic in the cell. */
  cells: (readonly [column: number, row: number, ratio: number])[];
}

export function unitsIn(readings: readonly StatsReading[]): UnitFigures[] {
  const written = (reading: StatsReading): number => sum(reading.map(({ bytes }) => bytes.toNodes.total));
  return readings.slice(1).map((end, unit) => {
    const places = new Map<string, Cells>();
    for (const cell of end.flatMap((stats) => filterOf(stats).cells)) {
      const place = `${cell.column},${cell.row}`;
      places.set(place, [...(places.get(place) ?? []), cell]);
    }
    const meanRatio = (cells: Cells): number => sum(cells.map(({ ratio }) => ratio)) / cells.length;
    return {
      bytes: written(end) - written(readings[unit]),
      cells: [...places.values()].map((cells) => [cells[0].column, cells[0].row, meanRatio(cells)]),
    };
  });
}

/** Fewer updates than this in a unit say little about their size. */
const LEAST_UPDATES = 100;

function meanSizes(before: StatsReading, after: StatsReading): number[] {
  return [0, 1].map((layer) => {
    const [bytes, updates] = (['bytes', 'updates'] as const).map((key) =>
      sum(
        after.map((stats, broker) => filterOf(stats).layers[layer][key] - filterOf(before[broker]).layers[layer][key]),
      ),
    );
    return updates < LEAST_UPDATES ? Number.NaN : bytes / updates;
  });
}

export function sizesIn(readings: readonly StatsReading[]): SizeFigures {
  const [high, low] = meanSizes(readings[0], readings[readings.length - 1]);
  const ratios = readings.slice(1).map((after, unit) => meanSizes(readings[unit], after).reduce((a, b) => b / a));
  return {
    highBytes: rounded(high, 2),
    lowBytes: rounded(low, 2),
    ratio: rounded(low / high, 2),
    worstUnitRatio: rounded(Math.max(...ratios.filter(Number.isFinite)), 2),
  };
}

export function cellsIn(readings: readonly StatsReading[], game: QuotaGame): CellFigures {
  const [first, end] = middleOf(game);
  const isMiddle = ({ column, row }: Cells[number]): boolean =>
    Math.min(column, row) >= first && Math.max(column, row) < end;
  const thinned = readings
    .flatMap((reading) => reading.map(filterOf))
    .filter(({ ratio }) => ratio > 0)
    .map(({ cells }) => [...cells].sort((a, b) => a.objects - b.objects));
  const meanRatio = (pick: (cells: Cells) => Cells): number | null => {
    const ratios = thinned.flatMap(pick).map(({ ratio }) => ratio);
    return rounded(sum(ratios) / ratios.length);
  };
  return {
    crowded: meanRatio((cells) => cells.slice(-Math.ceil(cells.length / 10))),
    sparse: meanRatio((cells) => cells.slice(0, Math.ceil(cells.length / 10))),
    middle: meanRatio((cells) => cells.filter(isMiddle)),
    outside: meanRatio((cells) => cells.filter((cell) => !isMiddle(cell))),
  };
}
