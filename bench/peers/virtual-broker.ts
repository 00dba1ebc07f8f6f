import type { BrokerStats, Sim, SimOptions } from '../../testing/index.js';
import type { RestartableBroker } from '../../testing/sim-broker.js';
import type { Connection, ConnectionListener } from '../../transports/connection.js';
import type { MemoryConnection } from '../../transports/memory-connection.js';
import { importFrom } from './baseline.js';
import type { Delivery, FarEnd } from './virtual-nodes.js';

type Accepted = Connection & { listener?: ConnectionListener };

/** One broker of any build, in that build's simulation, as the far end of `VirtualNodes`. */
export class VirtualBroker implements FarEnd {
  readonly #sim: Sim;
  readonly #tap: (deliveries: readonly Delivery[]) => void;
  readonly #connections = new Map<number, Accepted>();
  #inbound: Delivery[] = [];
  #outbound: Delivery[] = [];

  private constructor(sim: Sim, tap: (deliveries: readonly Delivery[]) => void) {
    this.#sim = sim;
    this.#tap = tap;
  }

  /** `tap` is shown the result of every `advance`. */
  static async start(
    baseline: string | undefined,
    options: SimOptions,
    tap: (deliveries: readonly Delivery[]) => void,
  ): Promise<VirtualBroker> {
    const sim = (await importFrom(baseline, 'testing/index.js')).createSim(options);
    // A simulation has no other way to say that its broker is up.
    await (await sim.connect()).close();
    return new VirtualBroker(sim, tap);
  }

  stats(): BrokerStats {
    return this.#sim.brokers[0].stats();
  }

  open(node: number): void {
    const close = (): void => {
      this.#outbound.push([node, undefined]);
      this.send(node, undefined);
    };
    // A Buffer, which is what a node gets from its socket.
    const send = (frame: Uint8Array): number => {
      this.#outbound.push([node, Buffer.from(frame)]);
      return frame.length;
    };
    const connection: Accepted = { send, bufferedBytes: 0, close, abort: close };
    this.#connections.set(node, connection);
    (this.#sim.brokers[0] as RestartableBroker).accept(connection as MemoryConnection, () => {});
  }

  send(node: number, frame: Uint8Array | undefined): void {
    this.#inbound.push([node, frame && new Uint8Array(frame)]);
  }

  async advance(ms: number): Promise<readonly Delivery[]> {
    const inbound = this.#inbound;
    this.#inbound = [];
    for (const [node, frame] of inbound) {
      const listener = this.#connections.get(node)?.listener;
      if (frame) listener?.frame(frame);
      else if (this.#connections.delete(node)) listener?.closed('the connection closed');
    }
    await this.#sim.advance(ms);
    const outbound = this.#outbound;
    this.#outbound = [];
    this.#tap(outbound);
    return outbound;
  }
}
