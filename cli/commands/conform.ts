// `earshot conform`: plays with a client in any language on real brokers, and judges it by the promises.
import type { Command } from 'commander';
import { invalid } from '../../base/arguments.js';
import { optional, parameter, whole } from '../../tooling/parameters.js';
import { addExamples, addFlags } from '../flags.js';
import { type CliSession, Exit } from '../session.js';

interface ConformFlags {
  only?: string[];
  seed: number;
  patience: number;
}

export function addConform(program: Command, session: CliSession): void {
  const command = program
    .command('conform')
    .description("check a player's SDK, in any language, on real brokers")
    .argument('<command...>', "starts the SDK's driver; put -- before it if it has flags of its own");
  addFlags(command, {
    only: optional(
      'names',
      'the scenarios to run, with commas between (default: all)',
      (text, earlier: string[] = []) => [...earlier, ...text.split(',').map((name) => name.trim())],
    ),
    seed: parameter('n', "for the scenarios' random choices", whole(0, 2 ** 31 - 1), 1),
    patience: parameter('ms', 'how long any one step may take', whole(100, 3_600_000), 10_000),
  });
  addExamples(command, [
    'conform dotnet Driver.dll',
    'conform --only views,failover --seed 7 -- python3 -u driver.py',
    'conform "mono Driver.exe" --json',
  ]);
  command.action((words: string[], flags: ConformFlags) => run(session, words, flags));
}

async function run(session: CliSession, words: string[], { only, seed, patience }: ConformFlags): Promise<void> {
  const { scope, output } = session;
  if (!words[0].trim()) throw invalid('command', 'it is empty; give the one that starts the driver');
  const [{ conform }, { describeOutcome, describeReport }] = await Promise.all([
    import('../../tooling/conform/conform.js'),
    import('../../tooling/conform/report.js'),
  ]);
  const report = await conform(scope, words, { only, seed, patienceMs: patience }, (outcome) => {
    if (!output.isJson) output.say(describeOutcome(outcome));
  });
  output.result(report, describeReport(report));
  if (!report.ok) session.exitCode = Exit.Failed;
}
