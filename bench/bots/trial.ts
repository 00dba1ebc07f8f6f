// One run of `bench bots`: brokers, game servers and bots are started, warmed up, and measured.
import { modulePathOf } from '../../broker/config/modules.js';
import type { BrokerOptions } from '../../broker/index.js';
import { JOIN_BATCH } from '../../tooling/bots/players.js';
import type { Progress } from '../../tooling/progress.js';
import type { Scope } from '../../tooling/scope.js';
import { Durations } from '../loads/durations.js';
import { spreadSample } from '../loads/sample.js';
import { type ClusterUsage, type ProcessCluster, startProcessCluster, usageOf } from '../processes/process-cluster.js';
import { ProcessReaper } from '../processes/reaper.js';
import { agesOf, idsIn } from './ages.js';
import type { GroupOptions, GroupReading } from './bot-group.js';
import { BotProcess } from './bot-process.js';
import { neededProcessCount } from './process-count.js';

export interface TrialOptions {
  readonly script: string;
  readonly bots: number;
  readonly server: string | undefined;
  readonly servers: number;
  readonly brokers: number;
  readonly brokerOptions: BrokerOptions;
  readonly warmup: number;
  readonly seconds: number;
  readonly timeoutMs: number;
  readonly processes: number;
  /** If the warm-up shows that the bots need more processes, and they may have them, the trial ends there. */
  readonly mostProcesses: number;
}

export interface ProcessReading extends GroupReading {
  readonly role: GroupOptions['role'];
  readonly pid: number | undefined;
}

export interface Measurements {
  readonly cluster: ProcessCluster;
  readonly before: ClusterUsage;
  readonly after: ClusterUsage;
  readonly readings: readonly ProcessReading[];
  readonly ages: Durations;
}

/** Beyond the run itself, for starting, connecting and closing. */
const SPARE_LIFETIME_MS = 1_800_000;

export async function runTrial(
  scope: Scope,
  options: TrialOptions,
  progress: Progress,
): Promise<Measurements | { neededProcesses: number }> {
  const { script, bots, server, brokers, brokerOptions, warmup, seconds, timeoutMs } = options;
  const lifetimeMs = 1000 * (warmup + seconds) + SPARE_LIFETIME_MS;
  const reaper = new ProcessReaper(scope, lifetimeMs);
  async function start(role: GroupOptions['role'], path: string, count: number, processes: number) {
    const group = { role, path, count, ...accessOf(brokerOptions) };
    const started: BotProcess[] = [];
    while (started.length < processes) started.push(await BotProcess.start(scope, reaper, group, timeoutMs));
    return started;
  }
  // The scripts come first, so that a slip in one is found at once.
  const botProcesses = await start('bot', script, bots, options.processes);
  const serverProcesses = server === undefined ? [] : await start('server', server, options.servers, options.servers);
  const all = [...botProcesses, ...serverProcesses];
  const cluster = await startProcessCluster(scope, brokers, brokerOptions, lifetimeMs);
  const urlOf = (index: number): string => cluster.brokers[index % brokers].url;

  for (const [index, each] of serverProcesses.entries()) {
    await each.ask('add', [{ index, url: urlOf(index), isSampled: false }]);
  }
  const sampled = spreadSample(bots, brokers);
  // The first alone, so that a script which fails does so once.
  for (let first = 0, size = 1; first < bots; first += size, size = JOIN_BATCH) {
    const arrivals = Array.from({ length: Math.min(size, bots - first) }, (_, at) => first + at).map((index) => ({
      ...{ index, url: urlOf(index), isSampled: sampled.has(index) },
    }));
    const shareOf = (at: number) => arrivals.filter(({ index }) => index % botProcesses.length === at);
    await Promise.all(botProcesses.map((each, at) => each.ask('add', shareOf(at))));
    progress('connecting', first + arrivals.length, bots);
  }

  async function play(stage: string, forSeconds: number): Promise<void> {
    const startMs = performance.now();
    for (let done = 0; done < forSeconds; done++) {
      progress(stage, done, forSeconds);
      await Promise.all(all.map((each) => each.ask('ping')));
      await scope.sleep(startMs + 1000 * (done + 1) - performance.now());
    }
  }
  const begin = (isMeasured: boolean) => Promise.all(all.map((each) => each.ask('begin', isMeasured)));
  const end = (): Promise<ProcessReading[]> =>
    Promise.all(all.map(async (each) => ({ role: each.role, pid: each.pid, ...(await each.ask('end')) })));

  if (warmup > 0) {
    // Only its second half, by when the compiler has done most of its work.
    await play('warming up', Math.floor(warmup / 2));
    await begin(false);
    await play('sizing up the bots', Math.ceil(warmup / 2));
    const loads = (await end())
      .filter(({ role }) => role === 'bot')
      .map((each) => ({
        cores: each.cpuSeconds / each.seconds,
        lateP99Ms: Durations.of(each.latenessMs).percentileMs(99),
      }));
    const neededProcesses = neededProcessCount(loads, options.mostProcesses);
    if (neededProcesses > botProcesses.length) return { neededProcesses };
  }
  const [before] = await Promise.all([usageOf(cluster), begin(true)]);
  await play('measuring', seconds);
  const [after, readings] = await Promise.all([usageOf(cluster), end()]);
  const sightings = await Promise.all(botProcesses.map((each) => each.ask('sightings')));
  const ids = idsIn(sightings);
  const moves = await Promise.all(all.map((each) => each.ask('moves', ids)));
  return { cluster, before, after, readings, ages: agesOf(sightings, moves) };
}

/** What nodes need to know to connect to brokers with these options. */
function accessOf({ auth, world, worlds = {} }: BrokerOptions): Pick<GroupOptions, 'engines' | 'admits'> {
  const paths = [world, ...Object.values(worlds)].flatMap((each) => modulePathOf(each?.engine) ?? []);
  return { engines: [...new Set(paths)], admits: auth ? (auth.guests ? 'guests' : 'nobody') : 'anyone' };
}
