import type { BrokerStats } from '../../broker/index.js';
import type { Node, World } from '../../client-sdk/index.js';
import type { SimLink } from '../poor-link.js';
import { Sim, type SimConnectOptions, type SimOptions } from '../sim.js';

/** A cluster to run a trial on, simulated or real. */
export interface TrialTestbed {
  /** Absent on real sockets, where the only fault is `drop`. */
  readonly sim?: Sim;
  /** Only a simulation has links. */
  connect(broker: number, link?: SimLink): Promise<Node>;
  /** In a simulation, it rejects with whatever a timer or a delivery has thrown, now or earlier. */
  wait(ms: number): Promise<void>;
  drop(node: Node, forMs: number): void;
  stats(): BrokerStats[];
  close(): Promise<void>;
}

export function simTestbed(options: SimOptions, engines?: SimConnectOptions['engines']): Required<TrialTestbed> {
  const uncaught: unknown[] = [];
  const sim = new Sim(options, uncaught);
  return {
    sim,
    connect: (broker, link) => sim.connect({ broker, engines, link }),
    wait: (ms) => (uncaught.length > 0 ? Promise.reject(uncaught[0]) : sim.advance(ms)),
    drop: (node, forMs) => sim.drop(node, forMs),
    stats: () => sim.brokers.map((broker) => broker.stats()),
    close: () => sim.close(),
  };
}

const JOIN_PATIENCE_MS = 10_000;

/** The deadline is in real time, which is what an engine's `create` may be waiting for. */
export function joinInTime(node: Node, world?: string): Promise<World> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(new Error(`join has not ended in ${JOIN_PATIENCE_MS} ms; does create resolve?`));
    const timer = setTimeout(giveUp, JOIN_PATIENCE_MS);
    node
      .join(world)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}
