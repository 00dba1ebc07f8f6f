// `earshot bench`: lists the experiments, or runs one.
import type { Command } from 'commander';
import { invalid, unknownName } from '../../base/arguments.js';
import { EarshotError } from '../../base/errors.js';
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
  const { argument } = experiment;
  if (argument) command.argument(`<${argument.name}>`, argument.help);
  command.action(() => run(session, command, experiment));
}

async function run(session: CliSession, command: Command, experiment: AnyExperiment): Promise<void> {
  const [{ scope, output }, { summary, argument }, name] = [session, experiment, command.name()];
  const { html, ...given } = command.opts<BrokerFlags & { html?: string; trace?: unknown; config?: string }>();
  const [{ optionsFrom, withEngineLoaded }, { readConfig }] = await Promise.all([
    import('../config/options.js'),
    import('../config/file.js'),
  ]);
  const values = {
    ...(await scope.wait(withEngineLoaded(given))),
    ...(argument && { [argument.name]: command.args[0] }),
  };
  // Checked here, where the error can name the flag, before any process is started.
  const { transport, engine, tick, map, walls, trace, config } = values;
  const configFile = config === undefined ? undefined : await scope.wait(readConfig(config, process.env));
  const brokerOptions = optionsFrom({ transport, engine, tick, map, walls }, configFile);
  const inputs = { map, trace, config, ...experiment.inputs?.(values) };
  const file = html === undefined ? undefined : await outputFile('--html', html, inputs);
  const invocation = { note: (text: string) => output.note(text), brokerOptions };
  const outcome = await withProgress((progress) => experiment.run(values, scope, progress, invocation));
  const { ok, report, text, charts, stoppedBy } = outcome;
  const code = stoppedBy instanceof EarshotError ? stoppedBy.code : 'internal';
  const ending = stoppedBy && { partial: true, error: { code, message: stoppedBy.message } };
  const document = { experiment: name, ok, ...ending, ...report };
  // First, so that a page that cannot be written does not cost the figures.
  output.result(document, text);
  if (!ok) session.exitCode = Exit.Failed;
  if (file) {
    const { pageOf } = await import('../../bench/page/page.js');
    const line = ['earshot bench', name, ...command.args.map(wordFor), ...flagsIn(command, given)].join(' ');
    const isPartial = stoppedBy !== undefined;
    await file.write(pageOf({ name, summary, command: line, ok, isPartial, charts, text, json: toJson(document, 2) }));
    output.note(`The charts are in ${html}.`);
  }
  if (stoppedBy) throw stoppedBy;
}

/** A value as a shell takes it, for others to read: so with no password in it. */
function wordFor(value: unknown): string {
  const text = String(value).includes('://') ? withoutCredentials(String(value)) : String(value);
  return /^[\w./:,@+-]+$/.test(text) ? text : JSON.stringify(text);
}

/** The flags that were given. */
function flagsIn(command: Command, values: object): string[] {
  return Object.entries(values)
    .filter(([name]) => command.getOptionValueSource(name) === 'cli')
    .flatMap(([name, value]) => [value].flat().map((each) => `${flagFor(name)} ${wordFor(each)}`));
}
