// `earshot replay`: plays a movement trace through real nodes, and checks every view.
import type { Command } from 'commander';
import {
  DEFAULT_FPS,
  type NetworkFlags,
  networkParameters,
  optional,
  parameter,
  positive,
} from '../../tooling/parameters.js';
import { addExamples, addFlags, TICK } from '../flags.js';
import { withProgress } from '../progress-bar.js';
import { type CliSession, Exit } from '../session.js';

interface ReplayFlags extends NetworkFlags {
  range?: number;
  speed: number;
  fps?: number;
  columns?: string;
  tick?: number;
}

/** With `--json`, a replay that is shorter than this says nothing on standard error. */
const NOTABLE_MS = 10_000;

export function addReplay(program: Command, session: CliSession): void {
  const command = program
    .command('replay')
    .description('play a movement trace through real nodes, and check every view')
    .argument('<trace>', 'GPX, GeoJSON, or a text file with a frame or time, an id, x and y on each line');
  addFlags(command, {
    ...networkParameters(2),
    range: optional('r', "half the width of each view (default: a fifth of the trace's width)", positive),
    speed: parameter('x', 'how many times faster than recorded', positive, 1),
    fps: optional('f', `frame numbers per second (default: the file's own, or ${DEFAULT_FPS})`, positive),
    columns: optional('roles', 'such as frame,id,x,-,y or id=player,x=3 (default: found from the file)', String),
    tick: TICK,
  });
  addExamples(command, [
    'replay students003.txt --brokers 3 --range 3 --fps 25 --speed 20',
    'replay ride.gpx --speed 60',
    'replay vans.csv --range 0.01 --speed 600 --json',
    'replay walk.txt --columns frame,id,x,-,y --engine area --transport nats://127.0.0.1:4222',
  ]);
  command.action((path: string, flags: ReplayFlags) => run(session, path, flags));
}

async function run(session: CliSession, path: string, given: ReplayFlags): Promise<void> {
  const { scope, output } = session;
  const [
    { optionsFrom, withEngineLoaded },
    { readTrace },
    { replay },
    { describeReplay },
    { describeSchedule, scheduleOf },
  ] = await Promise.all([
    import('../config/options.js'),
    import('../../bench/traces/index.js'),
    import('../../bench/replay/replay.js'),
    import('../../bench/replay/report.js'),
    import('../../bench/replay/schedule.js'),
  ]);
  const flags = await scope.wait(withEngineLoaded(given));
  const { tickMs } = optionsFrom(flags);
  const trace = await scope.wait(readTrace(path, { columns: flags.columns }));
  // Before the wait, so that a wrong guess of the columns is seen at once.
  const schedule = scheduleOf(trace, flags);
  if (!output.isJson) output.say(`${path}: ${trace.layout}\n${describeSchedule(schedule)}\n`);
  else if (schedule.totalMs > NOTABLE_MS) output.note(describeSchedule(schedule));
  const report = await withProgress((progress) => replay(scope, trace, { ...flags, tickMs }, progress));
  output.result(report, describeReplay(report));
  if (!report.ok) session.exitCode = Exit.Failed;
}
