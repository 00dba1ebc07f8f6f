// One run of `bench mammoth-scale`, on broker processes.
import { availableParallelism } from 'node:os';
import { ENGINE_NAMES, type EngineName } from '../../engines/registry.js';
import { Nodes } from '../../tooling/nodes.js';
import type { Scope } from '../../tooling/scope.js';
import type { Counts } from '../counts.js';
import { type Metered, meter } from '../processes/meter.js';
import { type ProcessCluster, startProcessCluster } from '../processes/process-cluster.js';
import { SocketCrowd, type Trip } from './crowd.js';
import { type Bound, boundOf, type Cores, nextPlayers, THRESHOLDS_MS } from './scale-steps.js';

export interface ScaleValues {
  engine: EngineName | undefined;
  brokers: number[] | undefined;
  transport: string | undefined;
  players: number;
  maxPlayers: number;
  seconds: number;
  body: number;
}

export interface ScaleStep extends Counts {
  players: number;
  calls: number;
  /** Calls that had no answer in time. Each is in the mean with the time that it was waited for. */
  timedOut: number;
  meanMs: number;
  cores: Cores;
}

export interface ScaleRun {
  engine: EngineName;
  brokers: number;
  steps: ScaleStep[];
  bound: Bound;
}

const TICK_MS = 50;
const LIFETIME_MS = 3_600_000;

function stepOf(players: number, trips: readonly Trip[], { counts, cpu, seconds }: Metered): ScaleStep {
  const cores = (cpuSeconds: number): number => Math.round((100 * cpuSeconds) / seconds) / 100;
  return {
    players,
    calls: trips.length,
    timedOut: trips.filter(({ isAnswered }) => !isAnswered).length,
    meanMs: Math.round((10 * trips.reduce((sum, { ms }) => sum + ms, 0)) / trips.length) / 10,
    cores: {
      clients: cores(cpu.clients),
      broker: cores(Math.max(...cpu.brokers)),
      mqtt: cores(cpu.mqtt),
      all: cores(cpu.brokers.reduce((sum, each) => sum + each, cpu.clients + cpu.mqtt)),
    },
    ...counts,
  };
}

/** Brokers with a world for each engine, named after it. Starting new ones for each would take much of the run's time. */
export function startScaleCluster(
  scope: Scope,
  brokers: number,
  transport: string | undefined,
): Promise<ProcessCluster> {
  const worlds = Object.fromEntries(ENGINE_NAMES.map((engine) => [engine, { engine }]));
  return startProcessCluster(scope, brokers, { transport, tickMs: TICK_MS, worlds }, LIFETIME_MS);
}

/** Adds players until the mean round trip passes the last threshold, or all have joined. */
export async function runScale(
  scope: Scope,
  cluster: ProcessCluster,
  values: ScaleValues,
  engine: EngineName,
): Promise<ScaleRun> {
  const nodes = new Nodes(
    scope,
    cluster.brokers.map(({ url }) => url),
  );
  const crowd = new SocketCrowd(scope, nodes, engine, values.body);
  const rig = { cluster, nodes, engine, tickMs: TICK_MS, shown: () => crowd.town.shown };
  const steps: ScaleStep[] = [];
  for (let players = Math.min(values.players, values.maxPlayers); ; ) {
    await crowd.growTo(players);
    // Not measured: the brokers' code is still being compiled.
    if (steps.length === 0) await crowd.wander(1);
    let trips: Trip[] = [];
    const metered = await meter(scope, rig, async () => {
      trips = await crowd.wander(values.seconds);
    });
    const step = stepOf(players, trips, metered);
    steps.push(step);
    if (step.meanMs > Math.max(...THRESHOLDS_MS) || players === values.maxPlayers) {
      return { engine, brokers: cluster.brokers.length, steps, bound: boundOf(step, availableParallelism()) };
    }
    players = Math.min(values.maxPlayers, nextPlayers(step));
  }
}
