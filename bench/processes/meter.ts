import type { EngineName } from '../../engines/registry.js';
import type { Nodes } from '../../tooling/nodes.js';
import type { Scope } from '../../tooling/scope.js';
import { type Counts, countsBetween, countsOf } from '../counts.js';
import { type ProcessCluster, spentBetween, usageOf } from './process-cluster.js';

export interface Metered {
  readonly counts: Counts;
  /** How long the work took. */
  readonly seconds: number;
  /** CPU seconds of each broker, of the embedded MQTT server, and of this process, which runs the nodes. */
  readonly cpu: { readonly brokers: readonly number[]; readonly mqtt: number; readonly clients: number };
}

export interface MeterTarget {
  readonly cluster: ProcessCluster;
  readonly nodes: Nodes;
  readonly engine: EngineName;
  readonly tickMs: number;
  /** How many `update` events the views have fired so far. */
  shown(): number;
}

/** A move may wait for a tick at its own broker, and for another at the viewer's. */
const DRAIN_TICKS = 2;

/** Measures `work` with nothing in flight before or after it, so that the brokers and the views count the same updates. */
export async function meter(scope: Scope, target: MeterTarget, work: () => Promise<void>): Promise<Metered> {
  const flush = (): Promise<void> => scope.step('the brokers to catch up', target.nodes.flush());
  async function countAtRest(): Promise<Counts> {
    await flush();
    await scope.sleep(DRAIN_TICKS * target.tickMs);
    const stats = (await usageOf(target.cluster)).brokers.flatMap((usage) => usage.stats ?? []);
    await flush();
    return countsOf(target.engine, stats, target.shown());
  }

  const countsBefore = await countAtRest();
  const [before, cpuAtStart] = [await usageOf(target.cluster), process.cpuUsage()];
  await work();
  const [{ user, system }, after] = [process.cpuUsage(cpuAtStart), await usageOf(target.cluster)];
  return {
    counts: countsBetween(countsBefore, await countAtRest()),
    seconds: (after.atMs - before.atMs) / 1000,
    cpu: {
      brokers: after.brokers.map((usage, at) => spentBetween(before.brokers[at], usage).cpuSeconds),
      mqtt: before.mqtt && after.mqtt ? spentBetween(before.mqtt, after.mqtt).cpuSeconds : 0,
      clients: (user + system) / 1e6,
    },
  };
}
