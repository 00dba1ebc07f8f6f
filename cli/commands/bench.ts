// `earshot bench`: lists the experiments, or runs one.
import type { Command } from 'commander';
import { invalid, unknownName } from '../../base/arguments.js';
import type { AnyExperiment } from '../../bench/experiments/registry.js';
import { optional } from '../../tooling/parameters.js';
import { table } from '../../tooling/table.js';
import { withoutCredentials } from '../../transports/urls.js';
import type { BrokerFlags } from '../config/options.js';
import { addExamples, addFlags, flagFor } from '../flags.js';
import { outputFile } from '../output-file.js';
import { toJson } from '../printable.js';
import { withProgress } from '../progress-bar.js';
import { type CliSession, Exit } from '../session.js';

const HTML = optional('out', 'write the charts and the report to this page', String);

export function addBench(program: Command, session: CliSession): void {
  const bench = program.command('bench').description('run an experiment, or list them').usage('[experiment] [options]');
  addExamples(bench, ['bench', 'bench fanout --players 1000', 'bench a3 --html a3.html', 'bench fanout --help']);
  // The experiments bring the broker and the SDK with them, so they are added only once `bench` is the command.
  program.hook('preSubcommand', async (_program, command) => {
    if (command !== bench) return;
    const { EXPERIMENTS } = await import('../../bench/experiments/registry.js');
    for (const [name, experiment] of Object.entries(EXPERIMENTS)) addExperiment(bench, session, name, experiment);
    bench.allowExcessArguments().allowUnknownOption();
    bench.action(() => list(session, EXPERIMENTS, bench.args));
  });
}

function list({ output }: CliSession, registry: Readonly<Record<string, AnyExperiment>>, args: string[]): void {
  if (args.length > 0) {
    const names = Object.keys(registry);
    const isFlag = args[0].startsWith('-');
    throw invalid(
      'experiment',
      isFlag ? `name one before the flags: ${names.join(', ')}` : unknownName(args[0], names),
    );
  }
  const experiments = Object.entries(registry).map(([name, { summary }]) => ({ name, summary }));
  const rows = table(experiments.map(({ name, summary }) => [name, summary]));
  output.result({ experiments }, `${rows}\n\nRun one with "earshot bench NAME"; add --help for its flags.`);
}

function addExperiment(bench: Command, session: CliSession, name: string, experiment: AnyExperiment): void {
  const command = bench.command(name).description(experiment.summary);
  addFlags(command, { ...experiment.parameters, html: HTML });
  addExamples(
    command,
    experiment.examples.map((flags) => `bench ${name} ${flags}`),
  );
  command.action(async ({ html, ...given }: BrokerFlags & { html?: string; trace?: string }) => {
    const { optionsFrom, withEngineLoaded } = await import('../config/options.js');
    const values = await session.scope.wait(withEngineLoaded(given));
    // Checked here, where the error can name the flag, before any process is started.
    const { transport, engine, map, walls, trace } = values;
    optionsFrom({ transport, engine, map, walls });
    const file = html === undefined ? undefined : await outputFile('--html', html, { map, trace });
    const outcome = await withProgress((progress) => experiment.run(values, session.scope, progress));
    const { ok, report, text, charts } = outcome;
    const document = { experiment: name, ok, ...report };
    // First, so that a page that cannot be written does not cost the figures.
    session.output.result(document, text);
    if (!ok) session.exitCode = Exit.Failed;
    if (!file) return;
    const { pageOf } = await import('../../bench/page/page.js');
    const { summary } = experiment;
    const line = ['earshot bench', name, ...flagsIn(command, given)].join(' ');
    await file.write(pageOf({ name, summary, command: line, ok, charts, text, json: toJson(document, 2) }));
    session.output.note(`The charts are in ${html}.`);
  });
}

/** The flags that were given, for others to read: so with no password in them. */
function flagsIn(command: Command, values: object): string[] {
  const word = (value: unknown): string => {
    const text = String(value).includes('://') ? withoutCredentials(String(value)) : String(value);
    return /^[\w./:,@+-]+$/.test(text) ? text : JSON.stringify(text);
  };
  return Object.entries(values)
    .filter(([name]) => command.getOptionValueSource(name) === 'cli')
    .flatMap(([name, value]) => [value].flat().map((each) => `${flagFor(name)} ${word(each)}`));
}
