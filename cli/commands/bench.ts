import type { Command } from 'commander';
import type { AnyExperiment } from '../../bench/experiments/registry.js';
import { table } from '../../bench/table.js';
import { invalid, unknownName } from '../../protocol/arguments.js';
import type { BrokerFlags } from '../config/options.js';
import { addExamples, addFlags, refuseFlag } from '../flags.js';
import { withProgress } from '../progress-bar.js';
import { Exit, type Session } from '../session.js';

export function addBench(program: Command, session: Session): void {
  const bench = program.command('bench').description('run an experiment, or list them').usage('[experiment] [options]');
  refuseFlag(bench, 'html');
  addExamples(bench, ['bench', 'bench fanout --players 1000', 'bench fanout --help']);
  // The experiments bring the broker and the SDK with them, so they are added only once `bench` is the command.
  program.hook('preSubcommand', async (_program, command) => {
    if (command !== bench) return;
    const { EXPERIMENTS } = await import('../../bench/experiments/registry.js');
    for (const [name, experiment] of Object.entries(EXPERIMENTS)) addExperiment(bench, session, name, experiment);
    bench.allowExcessArguments().allowUnknownOption();
    bench.action(() => list(session, EXPERIMENTS, bench.args));
  });
}

function list({ output }: Session, registry: Readonly<Record<string, AnyExperiment>>, args: string[]): void {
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

function addExperiment(bench: Command, session: Session, name: string, experiment: AnyExperiment): void {
  const command = bench.command(name).description(experiment.summary);
  addFlags(command, experiment.parameters);
  if (!Object.hasOwn(experiment.parameters, 'map')) refuseFlag(command, 'map');
  addExamples(
    command,
    experiment.examples.map((flags) => `bench ${name} ${flags}`),
  );
  command.action(async (values: BrokerFlags) => {
    const { optionsFrom } = await import('../config/options.js');
    // Checked here, where the error can name the flag, before any process is started.
    const { transport, engine, map, walls } = values;
    optionsFrom({ transport, engine, map, walls });
    const { ok, report, text } = await withProgress((progress) => experiment.run(values, session.scope, progress));
    session.output.result({ experiment: name, ok, ...report }, text);
    if (!ok) session.exitCode = Exit.Failed;
  });
}
