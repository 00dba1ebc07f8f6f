// The result of `bench peers`, as text.
import { figure, percent, type TableCell, table } from '../../tooling/table.js';
import type { PeersFindings, ResultRow, TraceRow } from './report.js';

const HEAD = [
  ...['load', 'server', 'CPU s/M', 'range', 'backbone', 'core', 'clients', 'B/update', 'with headers', 'MB'],
  ...['delivered', 'age ms', 'kept up'],
];
const TRACE_HEAD = [
  ...['trace', 'server', 'people', 'tick ms', 'range', 'updates', 'delivered', 'B/update', 'with headers'],
  ...['moves', 'enters, leaves', 'Welcome, B'],
];
const BEHIND = 'A cost in brackets is that of a server which fell behind, and is compared with no other.';

function cellsOf(row: ResultRow): TableCell[] {
  const { heats, discarded, keptUp } = row;
  const cpu = heats.filter((heat) => heat.keptUp).map(({ cpuPerMillion }) => cpuPerMillion);
  const cost = (value: number | null, digits: number): string =>
    keptUp || value === null ? figure(value, digits) : `(${figure(value, digits)})`;
  const notes = [
    heats.length > 0 && `${cpu.length} of ${heats.length}`,
    discarded.length > 0 && `${discarded.length} discarded for late clients`,
    !row.isRight && 'WRONG',
  ];
  return [
    row.load,
    row.name,
    cost(row.cpuPerMillion, 3),
    keptUp ? `${figure(Math.min(...cpu), 2)}-${figure(Math.max(...cpu), 2)}` : '-',
    cost(row.backboneCpuPerMillion, 3),
    percent(row.cores),
    percent(row.clientCores),
    cost(row.bytesPerUpdate, 2),
    cost(row.wireBytesPerUpdate, 2),
    figure(row.memoryMB),
    percent(row.delivered),
    row.ageP50Ms === null ? '-' : `${figure(row.ageP50Ms)}/${figure(row.ageP99Ms)}`,
    notes.filter(Boolean).join('; '),
  ];
}

function traceCellsOf(row: TraceRow): TableCell[] {
  return [
    ...[row.trace, row.name, row.people, row.tickMs, row.range, row.updates, percent(row.delivered)],
    ...[figure(row.bytesPerUpdate, 2), figure(row.wireBytesPerUpdate, 2)],
    ...[row.updateBytes, row.membershipBytes].map((part) => percent(row.bytes > 0 ? part / row.bytes : null)),
    figure(row.welcomeBytesPerNode),
    row.corrupt > 0 ? 'WRONG' : '',
  ];
}

export function describeFindings({ rows, capacity, traces, readings, targets }: PeersFindings): string {
  const headed = (head: TableCell[], body: TableCell[][]): string => (body.length > 0 ? table([head, ...body]) : '');
  return [
    headed(HEAD, rows.map(cellsOf)),
    rows.some(({ keptUp, heats }) => !keptUp && heats.length > 0) ? BEHIND : '',
    headed(
      ['players on one core, of the loads run', 'kept up with', 'fell behind with'],
      capacity.map(({ name, keptUpWith, fellBehindWith }) => [name, keptUpWith, fellBehindWith]),
    ),
    headed(TRACE_HEAD, traces.map(traceCellsOf)),
    table(readings.map(({ name, median }) => [name, median])),
    table(targets.map(({ what, value, bound, limit, verdict }) => [what, value, `${bound} ${limit}`, verdict])),
  ]
    .filter(Boolean)
    .join('\n\n');
}
