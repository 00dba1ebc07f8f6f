// Gives the thinning experiments one interface to a simulated cluster and to a real one.
import type { BrokerOptions, BrokerStats } from '../../broker/index.js';
import type { World } from '../../client-sdk/index.js';
import { createSim } from '../../testing/index.js';
import { enginesFor } from '../../tooling/engine-choice.js';
import { Nodes } from '../../tooling/nodes.js';
import type { Scope } from '../../tooling/scope.js';
import { startProcessCluster, usageOf } from '../processes/process-cluster.js';

export type TestbedOptions = Pick<BrokerOptions, 'tickMs' | 'world' | 'dynfilter' | 'logLevel'>;

/** A cluster to play on, simulated or real. Times are on the brokers' clock. */
export interface Testbed {
  now(): number;
  until(timeMs: number): Promise<void>;
  join(broker: number): Promise<World>;
  stats(): Promise<BrokerStats[]>;
}

export function simulatedTestbed(scope: Scope, brokers: number, options: TestbedOptions): Testbed {
  const sim = createSim({ ...options, brokers });
  return {
    now: () => sim.now,
    until: (timeMs) => scope.wait(sim.advance(Math.max(0, timeMs - sim.now))),
    join: async (broker) => (await sim.connect({ broker, engines: enginesFor(options.world?.engine) })).join(),
    stats: async () => sim.brokers.map((broker) => broker.stats()),
  };
}

/** Each broker is a process of its own on loopback, and each player has a socket. */
export async function socketTestbed(
  scope: Scope,
  brokers: number,
  options: TestbedOptions,
  lifetimeMs: number,
): Promise<Testbed> {
  const cluster = await startProcessCluster(scope, brokers, options, lifetimeMs);
  const urls = cluster.brokers.map(({ url }) => url);
  const nodes = new Nodes(scope, urls, { engine: options.world?.engine });
  const now = (): number => performance.timeOrigin + performance.now();
  return {
    now,
    // A loop that is behind must still let its nodes send and read.
    until: (timeMs) => (timeMs > now() ? scope.sleep(timeMs - now()) : scope.turn()),
    join: async (broker) => (await scope.step('a player to join', nodes.join(broker))).world,
    stats: async () => (await usageOf(cluster)).brokers.map(({ stats }) => stats as BrokerStats),
  };
}
