// What a cluster of processes spent between two readings, as `bench fanout` and `bench bots` report it.
import { byteSize, figure, percent, rounded, table } from '../../tooling/table.js';
import { type ClusterUsage, type ProcessCluster, type Spent, spentBetween } from './process-cluster.js';

export interface ProcessFigures {
  role: keyof typeof ROLES;
  pid: number | null;
  cpuSeconds: number | null;
  memoryMB: number | null;
  bytesToNodes: number;
  backboneBytes: number;
}

/** All but `processes` are of the brokers together. `null` is a figure that could not be measured. */
export interface ClusterFigures {
  cpuSeconds: number | null;
  cpuCores: number | null;
  cpuPerMillion: number | null;
  memoryMB: number | null;
  bytesToNodes: number;
  bytesPerUpdate: number | null;
  backboneBytes: number;
  processes: ProcessFigures[];
}

const ROLES = { broker: 'broker', mqtt: 'MQTT server', server: 'game server', bots: 'bots' };
const MEGABYTE = 2 ** 20;

export function processFigures(role: ProcessFigures['role'], pid: number | undefined, spent: Spent): ProcessFigures {
  return {
    role,
    pid: pid ?? null,
    cpuSeconds: rounded(spent.cpuSeconds),
    memoryMB: rounded(spent.rssBytes / MEGABYTE, 1),
    bytesToNodes: spent.bytesToNodes,
    backboneBytes: spent.bytesToPeers,
  };
}

export function clusterFigures(
  cluster: ProcessCluster,
  before: ClusterUsage,
  after: ClusterUsage,
  updates: number,
): ClusterFigures {
  const spent = after.brokers.map((usage, at) => spentBetween(before.brokers[at], usage));
  const total = (name: keyof Spent): number => spent.reduce((sum, each) => sum + each[name], 0);
  const processes = spent.map((each, at) => processFigures('broker', cluster.brokers[at].pid, each));
  if (before.mqtt && after.mqtt) {
    processes.push(processFigures('mqtt', cluster.mqtt?.pid, spentBetween(before.mqtt, after.mqtt)));
  }
  return {
    cpuSeconds: rounded(total('cpuSeconds')),
    cpuCores: rounded((1000 * total('cpuSeconds')) / (after.atMs - before.atMs)),
    cpuPerMillion: rounded((1e6 * total('cpuSeconds')) / updates, 4),
    memoryMB: rounded(total('rssBytes') / MEGABYTE, 1),
    bytesToNodes: total('bytesToNodes'),
    bytesPerUpdate: rounded(total('bytesToNodes') / updates, 2),
    backboneBytes: total('bytesToPeers'),
    processes,
  };
}

export function costRows(figures: ClusterFigures): string[][] {
  const { cpuSeconds, cpuCores, cpuPerMillion } = figures;
  return [
    [
      'broker CPU',
      `${figure(cpuSeconds, 2)} s (${percent(cpuCores)} of a core), ${figure(cpuPerMillion, 3)} s per million updates`,
    ],
    ['broker memory', `${figure(figures.memoryMB)} MB`],
    ['bytes to nodes', `${byteSize(figures.bytesToNodes)}, ${figure(figures.bytesPerUpdate, 2)} per update`],
    ['backbone bytes', byteSize(figures.backboneBytes)],
  ];
}

/** Those of one role are numbered from 1. */
export function processName(process: ProcessFigures, all: readonly ProcessFigures[]): string {
  const number = 1 + all.filter(({ role }) => role === process.role).indexOf(process);
  return process.role === 'mqtt' ? ROLES.mqtt : `${ROLES[process.role]} ${number}`;
}

export function describeProcesses(processes: readonly ProcessFigures[]): string {
  return table([
    ['process', 'CPU s', 'MB', 'bytes to nodes', 'backbone bytes'],
    ...processes.map((each) => [
      ...[processName(each, processes), each.cpuSeconds, each.memoryMB],
      ...(each.role === 'broker' ? [each.bytesToNodes, each.backboneBytes] : [null, null]),
    ]),
  ]);
}
