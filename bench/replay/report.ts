// The result of `earshot replay`, as figures and text.
import { show } from '../../base/errors.js';
import { type BackboneSummary, describeBackbone } from '../../tooling/cluster.js';
import { counted, figure, table } from '../../tooling/table.js';
import type { Trace } from '../traces/types.js';
import type { Problem, ReplayTally } from './tally.js';

/** `docs/cli.md` says what each field means. */
export interface ReplayReport extends Readonly<ReplayTally['counts']>, Pick<Trace, 'rows' | 'bounds' | 'layout'> {
  ok: boolean;
  objects: number;
  frames: number;
  brokers: number;
  backbone: BackboneSummary | null;
  engine: string;
  tickMs: number;
  range: number;
  precision: number;
  fps: number;
  speed: number;
  hasBystander: boolean;
  plannedSeconds: number;
  skippedSeconds: number;
  seconds: number;
  events: ReplayTally['events'];
  problems: Problem[];
}

const WORDING: Record<Problem['kind'], string> = {
  missing: 'lacks',
  ghost: 'should not hold',
  stale: 'has a wrong position for',
  disordered: 'fired an event out of order for',
};

function verdict({ ok, problems }: ReplayReport): string {
  if (ok) return 'OK: every view held exactly what was in range.';
  if (problems.length === 0) return 'FAILED: nothing was compared.';
  const lines = problems.map(
    ({ frame, kind, viewer, object }) =>
      `  frame ${frame}: the view of ${show(viewer)} ${WORDING[kind]} ${show(object)}`,
  );
  return ['FAILED. The first problems:', ...lines].join('\n');
}

export function describeReplay(report: ReplayReport): string {
  const { bounds, events } = report;
  const short = (value: number): number => Number(value.toPrecision(8));
  const rows = [
    [
      'trace',
      `${counted(report.objects, 'object')}${report.hasBystander ? ' and a bystander' : ''}, ${counted(report.rows, 'row')}, ${counted(report.frames, 'frame')}`,
    ],
    ['bounds', `x ${short(bounds.minX)} to ${short(bounds.maxX)}, y ${short(bounds.minY)} to ${short(bounds.maxY)}`],
    ['network', `${counted(report.brokers, 'broker')}, engine ${report.engine}, tick ${report.tickMs} ms`],
    ['backbone', describeBackbone(report.backbone)],
    ['views', `range ${report.range}, precision ${Number(report.precision.toPrecision(3))}`],
    ['played', `${short(report.fps)} fps at speed ${report.speed}, in ${figure(report.seconds, 1)} s`],
    [
      'events',
      Object.entries(events)
        .map(([name, count]) => counted(count, name))
        .join(', '),
    ],
    [
      'checks',
      `${counted(report.checks, 'pair')} at ${counted(report.checkpoints, 'frame')}, ${figure(report.inRange)} in range`,
    ],
    ['longest hold', counted(report.maxSettleTicks, 'tick')],
    ['missing', figure(report.missing)],
    ['ghosts', figure(report.ghosts)],
    ['stale', figure(report.stale)],
    ['disordered', figure(report.disordered)],
  ];
  return `${table(rows)}\n\n${verdict(report)}`;
}
