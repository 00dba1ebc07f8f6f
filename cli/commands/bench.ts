// `earshot bench`: lists the experiments, or runs one.

import type { Command } from 'commander';
import { invalid, unknownName } from '../../base/arguments.js';
import { EarshotError } from '../../base/errors.js';
import type { AnyExperiment } from '../../bench/experiments/registry.js';
import { toJson } from '../../protocol/codec/json.js';
import { optional } from '../../tooling/parameters.js';
import type { Progress } from '../../tooling/progress.js';
import { table } from '../../tooling/table.js';
import { withoutCredentials } from '../../transports/urls.js';
import type { BrokerFlags } from '../config/options.js';
import { addExamples, addFlags, flagFor } from '../flags.js';
import { outputFile } from '../output-file.js';
import { withProgress } from '../progress-bar.js';
import { type CliSession, Exit } from '../session.js';

const HTML = optional('out', 'write the charts and the report to this page', String);

/** An experiment, with how long it takes when no flag is given. */
interface Listed {
  readonly name: string;
  readonly experiment: AnyExperiment;
  readonly seconds: number;
  readonly duration: string;
}

export function addBench(program: Command, session: CliSession): void {
  const bench = program.command('bench').description('run an experiment, or list them').usage('[experiment] [options]');
  addExamples(bench, ['bench', 'bench fanout --players 1000', 'bench a3 --html a3.html', 'bench fanout --help']);
  // The experiments bring the broker and the SDK with them, so they are added only once `bench` is the command.
  program.hook('preSubcommand', async (_program, command) => {
    if (command !== bench) return;
    const [{ EXPERIMENTS }, { roughly, usualSeconds }] = await Promise.all([
      import('../../bench/experiments/registry.js'),
      import('../../bench/experiments/duration.js'),
    ]);
    const listed = Object.entries(EXPERIMENTS).map(([name, experiment]): Listed => {
      const seconds = usualSeconds(experiment);
      return { name, experiment, seconds, duration: roughly(seconds) };
    });
    for (const each of listed) addExperiment(bench, session, each);
    bench.allowExcessArguments().allowUnknownOption();
    bench.action(() => list(session, listed, bench.args));
  });
}

function list({ output }: CliSession, listed: readonly Listed[], args: string[]): void {
  if (args.length > 0) {
    const names = listed.map(({ name }) => name);
    const isFlag = args[0].startsWith('-');
    throw invalid(
      'experiment',
      isFlag ? `name one before the flags: ${names.join(', ')}` : unknownName(args[0], names),
    );
  }
  const experiments = listed.map(({ name, experiment, seconds }) => ({
    name,
    summary: experiment.summary,
    estimatedSeconds: seconds,
  }));
  const rows = table(listed.map(({ name, experiment, duration }) => [name, duration, experiment.summary]));
  const advice = 'Run one with "earshot bench NAME"; add --help for its flags.';
  output.result({ experiments }, `${rows}\n\nThe times are estimates for the default flags, on two cores.\n${advice}`);
}

function addExperiment(bench: Command, session: CliSession, { name, experiment, duration }: Listed): void {
  const command = bench.command(name).summary(`${experiment.summary} (about ${duration})`);
  command.description(`${experiment.summary}\n\nWith the default flags it takes about ${duration} on two cores.`);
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
  const [{ scope, output }, { summary, argument, paper, terms }, name] = [session, experiment, command.name()];
  const { html, ...given } = command.opts<BrokerFlags & { html?: string; trace?: unknown; config?: string }>();
  const [{ optionsFrom, withEngineLoaded }, { readConfig }, { describeEstimate }] = await Promise.all([
    import('../config/options.js'),
    import('../config/file.js'),
    import('../../bench/experiments/duration.js'),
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
  // Said at the first sign of progress, so that a run whose flags or files are refused promises nothing.
  let isAnnounced = experiment.announcesDuration === true;
  const announcing =
    (progress: Progress): Progress =>
    (...step) => {
      if (!isAnnounced) output.note(describeEstimate(experiment.estimateSeconds(values)));
      isAnnounced = true;
      progress(...step);
    };
  const outcome = await withProgress((progress) => experiment.run(values, scope, announcing(progress), invocation));
  const { ok, report, text, comparison, charts, stoppedBy } = outcome;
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
    const about = { name, summary, paper, terms, command: line };
    await file.write(pageOf({ ...about, ok, isPartial, comparison, charts, text, json: toJson(document, 2) }));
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
