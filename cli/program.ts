// The `earshot` program: its commands, its help, and its errors of usage.
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { EarshotError } from '../base/errors.js';
import { addBench } from './commands/bench.js';
import { addConform } from './commands/conform.js';
import { addDemo } from './commands/demo.js';
import { addMap } from './commands/map.js';
import { addNodes } from './commands/nodes.js';
import { addPub } from './commands/pub.js';
import { addRebalance } from './commands/rebalance.js';
import { addReplay } from './commands/replay.js';
import { addServe } from './commands/serve.js';
import { addStatus } from './commands/status.js';
import { addStore } from './commands/store.js';
import { addSub } from './commands/sub.js';
import { addToken } from './commands/token.js';
import { addExamples } from './flags.js';
import type { CliSession } from './session.js';

/** Each only declares its flags; what it needs to run is imported when it runs. */
const COMMANDS = [
  addServe,
  addDemo,
  addReplay,
  addMap,
  addBench,
  addConform,
  addPub,
  addSub,
  addToken,
  addStore,
  addStatus,
  addNodes,
  addRebalance,
];

const { version } = createRequire(import.meta.url)('earshot/package.json') as { version: string };

export async function runProgram(session: CliSession, args: readonly string[]): Promise<void> {
  let printed = '';
  const print = (text: string): void => {
    printed += text;
  };
  const program = new Command('earshot')
    .description('Interest management for multiplayer games: each node hears only what is near it.')
    .version(version, '-V, --version', 'print the version')
    .option('--json', 'print one JSON document on standard output, and nothing else')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ writeOut: print, writeErr: print, outputError: () => {} })
    .exitOverride();
  for (const add of COMMANDS) add(program, session);
  addExamples(program, ['demo', 'serve --brokers 3', 'replay walk.csv --range 3 --speed 20', 'serve --help']);
  program.addHelpText('after', '\nExit codes: 0 done, 1 failed, 2 wrong use or input.');

  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    const text = printed.trimEnd();
    if (error.exitCode === 0) {
      session.output.result(error.code === 'commander.version' ? { version } : { help: text }, text);
      return;
    }
    if (text) session.output.note(`${text}\n`);
    const problem = text ? 'give one of the commands above' : error.message.replace(/^error: /, '').replace('\n', ' ');
    throw new EarshotError('invalid-argument', text ? problem : `${problem.replace(/\.$/, '')}; see --help`);
  }
}
