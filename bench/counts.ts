// The counts of messages and bytes by which experiments compare engines, taken from brokers' stats.
import type { BrokerStats } from '../broker/index.js';
import type { EngineName } from '../engines/registry.js';
import type { TableCell } from '../tooling/table.js';

/** What experiments count, over all brokers. `docs/benchmarks/README.md` says what each means. */
export interface Counts {
  updates: number;
  falseUpdates: number;
  replicasSent: number;
  replicas: number;
  subscriptions: number;
  messages: number;
  bytesToNodes: number;
  bytesFromNodes: number;
  backboneBytes: number;
}

/** Totals since the brokers started. `shown` is how many `update` events all views have fired, with one view to a node. */
export function countsOf(engine: EngineName, brokers: readonly BrokerStats[], shown: number): Counts {
  const sum = (read: (stats: BrokerStats) => number): number =>
    brokers.reduce((total, stats) => total + read(stats), 0);
  const updates = sum(({ messages }) => messages.toNodes.update);
  return {
    updates,
    falseUpdates: updates - shown,
    replicasSent: sum(({ messages }) => messages.fromNodes.reply),
    // Under `cached` the body comes with the enter. Under the rest an enter is only a pose.
    replicas: sum(({ messages }) => (engine === 'cached' ? messages.toNodes.enter : messages.toNodes.reply)),
    subscriptions: sum(({ messages }) => messages.fromNodes.subscribe),
    messages: sum(({ messages }) => messages.fromNodes.total + messages.toNodes.total),
    bytesToNodes: sum(({ bytes }) => bytes.toNodes.total),
    bytesFromNodes: sum(({ bytes }) => bytes.fromNodes.total),
    backboneBytes: sum(({ bytes }) => bytes.toPeers.total),
  };
}

function combined(like: Counts, value: (name: keyof Counts) => number): Counts {
  const counts = { ...like };
  for (const name of Object.keys(like) as (keyof Counts)[]) counts[name] = value(name);
  return counts;
}

export function countsBetween(before: Counts, after: Counts): Counts {
  return combined(after, (name) => after[name] - before[name]);
}

/** `all` must not be empty. */
export function totalOf(all: readonly Counts[]): Counts {
  return combined(all[0], (name) => all.reduce((total, counts) => total + counts[name], 0));
}

export const COUNT_HEADINGS = ['updates', 'false', 'replicas', 'sent', 'subscriptions', 'kB down', 'kB up'];

export const COUNT_LEGEND = [
  'false: updates that reached a node and fired no update in its view. replicas: bodies that reached nodes; sent: those',
  'that masters published. kB down and up: all bytes to and from nodes.',
].join('\n');

export function countCells(counts: Counts): TableCell[] {
  const { updates, falseUpdates, replicas, replicasSent, subscriptions, bytesToNodes, bytesFromNodes } = counts;
  const kilobytes = [bytesToNodes, bytesFromNodes].map((bytes) => Math.round(bytes / 1000));
  return [updates, falseUpdates, replicas, replicasSent, subscriptions, ...kilobytes];
}
