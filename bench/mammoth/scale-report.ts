// The result of `bench mammoth-scale`, set beside the paper's figures.
import { availableParallelism } from 'node:os';
import type { EngineName } from '../../engines/registry.js';
import { counted, figure, table } from '../../tooling/table.js';
import { COUNT_HEADINGS, COUNT_LEGEND, countCells } from '../counts.js';
import type { ScaleRun } from './scale-run.js';
import { type Bound, playersWithin, THRESHOLDS_MS } from './scale-steps.js';

/** Players by threshold. */
type Within = Readonly<Record<number, number | null>>;

export interface ScaleResult extends ScaleRun {
  within: Within;
  paper: Within;
}

/** What the text of section 5.2 states, by brokers. The paper has nothing like `cached`. */
const ONE_BROKER = { 50: 170, 400: 230 };
const PAPER: Readonly<Record<EngineName, Readonly<Record<number, Within>>>> = {
  cached: {},
  area: { 1: ONE_BROKER, 8: { 400: 900 } },
  tile: { 1: ONE_BROKER, 8: { 400: 900 } },
  object: { 1: ONE_BROKER, 2: { 400: 350 }, 4: { 400: 600 }, 8: { 400: 750 } },
};

const BOUNDS: Readonly<Record<Bound, string>> = {
  'max-players': '--max-players',
  cores: "the machine's cores",
  clients: "the clients' process",
  broker: "a broker's core",
  mqtt: 'the MQTT server',
  unknown: 'no process of the run',
};

export function resultOf(run: ScaleRun): ScaleResult {
  const within = Object.fromEntries(THRESHOLDS_MS.map((ms) => [ms, playersWithin(run.steps, ms)]));
  return { ...run, within, paper: PAPER[run.engine][run.brokers] ?? {} };
}

export function describeScale(results: readonly ScaleResult[]): string {
  const steps = results.flatMap(({ engine, brokers, steps }) =>
    steps.map((step) => {
      const { clients, broker, all } = step.cores;
      return [engine, brokers, step.players, Math.round(step.meanMs), clients, broker, all, ...countCells(step)];
    }),
  );
  const summary = results.map(({ engine, brokers, within, paper, bound }) => [
    ...[engine, brokers, ...THRESHOLDS_MS.map((ms) => within[ms])],
    Object.entries(paper)
      .map(([ms, players]) => `${figure(players)} at ${ms} ms`)
      .join(', ') || '-',
    BOUNDS[bound],
  ]);
  const shared = results.filter(({ bound }) => bound === 'cores' || bound === 'clients').length;
  const notes = [
    `All nodes run in one process, which shares ${counted(availableParallelism(), 'core')} with the brokers. The paper gave each a machine.`,
    shared > 0 &&
      `That process or those cores bound ${shared} of ${counted(results.length, 'run')}, which therefore cannot show what more brokers would carry.`,
    results.some(({ bound }) => bound === 'unknown') &&
      'Where no process of the run was full, other work or an outside backbone may have been the bound.',
  ];
  return [
    table([['engine', 'brokers', 'players', 'mean ms', 'clients', 'broker', 'all', ...COUNT_HEADINGS], ...steps]),
    `clients, broker, all: cores used by the nodes' process, the busiest broker, and the whole run.\n${COUNT_LEGEND}`,
    'The most players within each mean round trip:',
    table([['engine', 'brokers', ...THRESHOLDS_MS.map((ms) => `${ms} ms`), 'the paper', 'bound by'], ...summary]),
    notes.filter(Boolean).join('\n'),
  ].join('\n\n');
}
