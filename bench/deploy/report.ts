// The result of `bench deploy`, as figures, text and charts.
import { counted, figure, percent, table } from '../../tooling/table.js';
import type { Chart } from '../charts/chart.js';
import type { BotTally } from './bot.js';
import type { InputAudit } from './bot-pool.js';

/** What the players saw in one part of a run. Times are in milliseconds. */
export interface DeployStage {
  readonly name: string;
  readonly seconds: number;
  /** The longest time between two updates of a player's own avatar, and of another's. One step is the least. */
  readonly ownGapMs: number;
  readonly otherGapMs: number;
  readonly effectMs: { readonly median: number; readonly p99: number; readonly most: number };
  readonly falseLeaves: number;
}

export interface DeployReport {
  readonly scenario: string;
  readonly players: number;
  readonly engine: string;
  readonly backbone: string | null;
  readonly stages: readonly DeployStage[];
  readonly inputs: InputAudit;
  /** In cores. The game server's includes its game. */
  readonly cpu?: { readonly gameServer: number; readonly broker: number };
  readonly loadAverage: number | null;
}

export function stageOf(
  name: string,
  spanMs: number,
  { ownGapMs, otherGapMs, effects, falseLeaves }: BotTally,
): DeployStage {
  const [median, p99, most] = [50, 99, 100].map((percentile) => Math.round(effects.percentileMs(percentile)));
  return {
    ...{ name, seconds: Math.round(spanMs / 100) / 10, falseLeaves, effectMs: { median, p99, most } },
    ...{ ownGapMs: Math.round(ownGapMs), otherGapMs: Math.round(otherGapMs) },
  };
}

export function isSound({ inputs, stages }: Pick<DeployReport, 'inputs' | 'stages'>): boolean {
  return inputs.ran === inputs.sent && inputs.outOfTurn === 0 && stages.every(({ falseLeaves }) => falseLeaves === 0);
}

export function describeDeploy(report: DeployReport): string {
  const { players, engine, backbone, stages, inputs, cpu } = report;
  const rows = stages.map(({ name, seconds, ownGapMs, otherGapMs, effectMs, falseLeaves }) => [
    ...[name, seconds, ownGapMs, otherGapMs],
    ...[effectMs.median, effectMs.p99, effectMs.most, falseLeaves],
  ]);
  const longestMs = Math.max(...stages.flatMap(({ ownGapMs, otherGapMs }) => [ownGapMs, otherGapMs]));
  return [
    `${counted(players, 'player')} under ${engine}${backbone ? `, over ${backbone}` : ''}. Times are in ms; avatars move every 100.`,
    '',
    table([['stage', 's', 'own gap', "others' gap", 'input to effect', 'p99', 'most', 'false leaves'], ...rows]),
    '',
    `Of ${counted(inputs.sent, 'input')}, ${figure(inputs.ran)} ran, ${figure(inputs.outOfTurn)} of them out of turn.`,
    cpu
      ? `The game server used ${percent(cpu.gameServer)} of a core, which is ${percent(cpu.gameServer / cpu.broker)} of the broker's ${percent(cpu.broker)}.`
      : `The longest that a player saw an avatar stand still was ${figure(longestMs)} ms.`,
    ...(isSound(report) ? [] : ['FAULT: an input was lost, doubled or reordered, or an avatar left a view.']),
  ].join('\n');
}

export function deployCharts({ stages }: DeployReport): Chart[] {
  const series = (name: string, read: (stage: DeployStage) => number) => ({
    name,
    points: stages.map((stage) => [stage.name, read(stage)] as const),
  });
  return [
    {
      ...{ kind: 'bars', title: 'The longest waits', note: 'Avatars move every 100 ms.', unit: 'ms' },
      series: [
        series("between updates of a player's avatar", ({ ownGapMs }) => ownGapMs),
        series("between updates of another's", ({ otherGapMs }) => otherGapMs),
        series('from an input to its effect', ({ effectMs }) => effectMs.most),
      ],
    },
  ];
}
