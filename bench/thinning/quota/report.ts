// The result of the DynFilter experiments, as figures and text.
import { byteSize, counted, figure, percent, table } from '../../../tooling/table.js';
import { describeErrors } from '../drawing.js';
import type { QuotaGame } from './games.js';
import type { Run } from './play.js';
import { sum } from './readings.js';

export interface QuotaRun extends Omit<Run, 'units'> {
  /** By period. */
  quotaShares: number[];
  saving: number;
}

export interface QuotaBenchReport {
  mode: 'simulation' | 'sockets';
  players: number;
  brokers: number;
  engine: string;
  periodMs: number;
  demandBytes: number;
  quotaBytes: number;
  fullHz: number;
  floorHz: number;
  paper: QuotaGame['paper'];
  /** The unfiltered one comes first. */
  runs: QuotaRun[];
}

export function describeQuota(report: QuotaBenchReport): string {
  const { mode, players, brokers, engine, periodMs, demandBytes, quotaBytes, fullHz, floorHz, paper, runs } = report;
  const row = (label: string, cell: (run: QuotaRun) => string, inPaper = ''): string[] => [
    label,
    ...runs.map(cell),
    inPaper,
  ];
  const both = (a: number | null, b: number | null): string => `${figure(a, 2)} / ${figure(b, 2)}`;
  const total = (run: QuotaRun): number => sum(run.periods.map(({ bytes }) => bytes));
  const byBroker = (run: QuotaRun): string =>
    Array.from({ length: brokers }, (_, broker) =>
      figure((100 * sum(run.periods.map((period) => period.byBroker[broker]))) / total(run)),
    ).join(' / ');
  const rows = [
    row('', ({ name }) => name, 'the paper'),
    row('bytes to nodes, of the quota', ({ quotaShares }) => quotaShares.map(percent).join(' '), 'at most 100%'),
    row('saving', ({ saving }) => percent(saving), percent(paper.saving)),
    row('bytes that are not updates', (run) => percent(sum(run.periods.map((each) => each.fixedBytes)) / total(run))),
    ...(brokers > 1 ? [row('bytes by broker, %', byBroker)] : []),
    row('own cell, mean / lowest Hz', ({ ownCell }) => both(ownCell.meanHz, ownCell.lowestHz), both(fullHz, fullHz)),
    row(
      `other cells, mean / lowest Hz (floor ${figure(floorHz, 2)})`,
      ({ otherCells }) => both(otherCells.meanHz, otherCells.lowestHz),
      both(null, paper.lowestHz),
    ),
    row('bytes an update, high / low frequency', ({ sizes }) => both(sizes.highBytes, sizes.lowBytes)),
    row('low over high, whole run / worst unit', ({ sizes }) => both(sizes.ratio, sizes.worstUnitRatio)),
    row('filtering ratio, crowded / sparse cells', ({ ratios }) => both(ratios.crowded, ratios.sparse)),
    row('filtering ratio, middle 4 by 4 / the rest', ({ ratios }) => both(ratios.middle, ratios.outside)),
    ...(mode === 'sockets' ? [row('periods read late by, ms', ({ readLateMs }) => figure(readLateMs))] : []),
  ];
  const heading = [
    `${counted(players, 'player')}, ${counted(brokers, 'broker')}, ${engine} engine, ${mode === 'sockets' ? 'on real sockets' : 'simulated'}.`,
    `A period of ${figure(periodMs / 1000)} s has a demand of ${byteSize(demandBytes)} and a quota of ${byteSize(quotaBytes)}.`,
  ];
  return [heading.join('\n'), table(rows), describeErrors(runs)].join('\n\n');
}
