// The result of `bench peers`, as figures and text.
import { figure, percent, rounded, table } from '../../tooling/table.js';
import type { Figures } from './clients.js';
import { type EntryResults, loadOf, median, nameOf, type Results } from './results.js';
import type { BenchEntry } from './server-adapter.js';
import type { Target } from './suites.js';

type Medians = { [Name in keyof Figures as Figures[Name] extends number ? Name : never]: number | null };

export interface ResultRow extends Medians {
  load: string;
  name: string;
  entry: BenchEntry;
  keptUp: boolean;
  isRight: boolean;
  heats: readonly Figures[];
  discarded: readonly Figures[];
}

export interface PeersFindings {
  rows: ResultRow[];
  readings: { name: string; median: number | null; rounds: readonly number[] }[];
  targets: (Omit<Target, 'value' | 'given'> & { value: number | null; verdict: string })[];
}

function rowOf(entryResults: EntryResults): ResultRow {
  const { entry, keptUp, isRight, heats, discarded } = entryResults;
  const names = Object.entries(heats[0] ?? discarded[0]).flatMap(([name, value]) =>
    typeof value === 'number' ? [name as keyof Medians] : [],
  );
  const medians = Object.fromEntries(names.map((name) => [name, rounded(entryResults.median(name), 4)])) as Medians;
  return { load: loadOf(entry), name: nameOf(entry), entry, ...medians, keptUp, isRight, heats, discarded };
}

function verdictOf({ value, bound, limit, given }: Target, results: Results): string {
  if (!Number.isFinite(value)) return 'not measured';
  if (given.some((entry) => !results.of(entry).keptUp)) return 'missed: did not keep up';
  if (given.some((entry) => !results.of(entry).isRight)) return 'missed: showed a wrong world';
  return { 'at most': value <= limit, under: value < limit, 'at least': value >= limit }[bound] ? 'met' : 'missed';
}

export function findingsOf(results: Results, targets: readonly Target[]): PeersFindings {
  const rows = [...results.byEntry.values()]
    .filter(({ heats, discarded }) => heats.length + discarded.length > 0)
    .map(rowOf);
  const loads = rows.map(({ load }) => load);
  return {
    rows: rows.sort((a, b) => loads.indexOf(a.load) - loads.indexOf(b.load)),
    readings: [...results.readings].map(([name, rounds]) => ({ name, median: rounded(median(rounds)), rounds })),
    targets: targets.map((target) => {
      const { what, value, bound, limit } = target;
      return { what, value: rounded(value), bound, limit, verdict: verdictOf(target, results) };
    }),
  };
}

function cellsOf(row: ResultRow): (string | number | null)[] {
  const { heats, discarded } = row;
  const cpu = heats.map(({ cpuPerMillion }) => cpuPerMillion);
  const notes = [
    heats.length > 0 && `${heats.filter(({ keptUp }) => keptUp).length} of ${heats.length}`,
    discarded.length > 0 && `${discarded.length} discarded for late clients`,
    !row.isRight && 'WRONG',
  ];
  return [
    row.load,
    row.name,
    row.cpuPerMillion,
    heats.length > 0 ? `${figure(Math.min(...cpu), 2)}-${figure(Math.max(...cpu), 2)}` : '-',
    figure(row.backboneCpuPerMillion, 3),
    percent(row.cores),
    percent(row.clientCores),
    figure(row.bytesPerUpdate, 2),
    figure(row.memoryMB),
    percent(row.delivered),
    row.ageP50Ms === null ? '-' : `${figure(row.ageP50Ms)}/${figure(row.ageP99Ms)}`,
    notes.filter(Boolean).join('; '),
  ];
}

const HEAD = [
  'load',
  'server',
  'CPU s/M',
  'range',
  'backbone',
  'core',
  'clients',
  'B/update',
  'MB',
  'delivered',
  'age ms',
  'kept up',
];

export function describeFindings({ rows, readings, targets }: PeersFindings): string {
  const tables = [
    rows.length > 0 ? [HEAD, ...rows.map(cellsOf)] : [],
    readings.map(({ name, median: value }) => [name, value]),
    targets.map(({ what, value, bound, limit, verdict }) => [what, value, `${bound} ${limit}`, verdict]),
  ];
  return tables
    .filter(({ length }) => length > 0)
    .map(table)
    .join('\n\n');
}
