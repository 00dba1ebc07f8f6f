// A cluster whose brokers are child processes, and readings of what each has used.
import { availableParallelism } from 'node:os';
import type { BrokerOptions } from '../../broker/index.js';
import { type BackboneSummary, backboneOf, privateCluster } from '../../tooling/cluster.js';
import type { Scope } from '../../tooling/scope.js';
import type { Usage } from './messages.js';
import { ServerProcess } from './server-process.js';

export interface ProcessCluster {
  readonly brokers: readonly ServerProcess[];
  /** The embedded MQTT server, if one was needed. */
  readonly mqtt: ServerProcess | undefined;
  readonly backbone: BackboneSummary | null;
}

export interface ClusterUsage {
  readonly atMs: number;
  readonly brokers: readonly Usage[];
  readonly mqtt: Usage | undefined;
}

/** Starts each broker in a process of its own on loopback, so that its CPU and memory can be told from the nodes'. */
export async function startProcessCluster(
  scope: Scope,
  count: number,
  options: BrokerOptions,
  lifetimeMs: number,
): Promise<ProcessCluster> {
  const embedded = count > 1 && options.transport === undefined;
  const mqtt = embedded ? await ServerProcess.start(scope, { kind: 'mqtt' }, lifetimeMs) : undefined;
  const transport = mqtt?.url ?? options.transport;
  const role = { kind: 'broker', options: { ...options, transport, cluster: privateCluster('bench') } } as const;
  const brokers: ServerProcess[] = [];
  // As many at once as there are cores; with more, each would only wait longer for its turn.
  while (brokers.length < count) {
    const length = Math.min(availableParallelism(), count - brokers.length);
    brokers.push(...(await Promise.all(Array.from({ length }, () => ServerProcess.start(scope, role, lifetimeMs)))));
  }
  return { brokers, mqtt, backbone: backboneOf(transport, embedded) };
}

export async function usageOf(cluster: ProcessCluster): Promise<ClusterUsage> {
  const atMs = performance.now();
  const [mqtt, brokers] = await Promise.all([
    cluster.mqtt?.usage(),
    Promise.all(cluster.brokers.map((broker) => broker.usage())),
  ]);
  return { atMs, brokers, mqtt };
}

/** What one process used between two readings. Memory is as at the later one. */
export interface Spent {
  cpuSeconds: number;
  rssBytes: number;
  bytesToNodes: number;
  bytesToPeers: number;
}

export function spentBetween(before: Usage, after: Usage): Spent {
  const sent = (direction: 'toNodes' | 'toPeers'): number =>
    (after.stats?.bytes[direction].total ?? 0) - (before.stats?.bytes[direction].total ?? 0);
  return {
    cpuSeconds: after.cpuSeconds - before.cpuSeconds,
    rssBytes: after.rssBytes,
    bytesToNodes: sent('toNodes'),
    bytesToPeers: sent('toPeers'),
  };
}
