import type { Settings } from '../broker/config/settings.js';
import { BrokerCore, type BrokerStats } from '../broker/core.js';
import type { MemoryBackbone } from '../transports/memory-backbone.js';
import type { MemoryConnection } from '../transports/memory-connection.js';
import type { Process } from './process.js';

/** A simulated broker. After a crash it can be restarted, and its nodes then find it at the same place. */
export interface SimBroker {
  stats(): BrokerStats;
}

/** The place of one broker in a simulation, and the broker that runs there now. */
export class BrokerPlace implements SimBroker {
  readonly #settings: Settings;
  readonly #backbone: MemoryBackbone | undefined;
  readonly #connections = new Set<MemoryConnection>();
  #core!: BrokerCore;
  #process!: Process;
  #isServing = false;

  constructor(settings: Settings, backbone: MemoryBackbone | undefined) {
    this.#settings = settings;
    this.#backbone = backbone;
  }

  get id(): string {
    return this.#core.context.id;
  }

  get hasCrashed(): boolean {
    return this.#process.hasCrashed;
  }

  stats(): BrokerStats {
    return this.#core.stats();
  }

  async start(process: Process): Promise<void> {
    const backbone = this.#backbone;
    this.#process = process;
    this.#core = new BrokerCore(this.#settings, process);
    if (backbone) await this.#core.join(async (client) => backbone.open(client));
    this.#isServing = !process.hasCrashed;
  }

  /** Returns whether there was a broker to take the connection. */
  accept(connection: MemoryConnection): boolean {
    if (!this.#isServing) return false;
    const [listener, process] = [this.#core.accept(connection), this.#process];
    this.#connections.add(connection);
    connection.listener = {
      frame: (frame) => listener.frame(frame),
      closed: (reason) => {
        this.#connections.delete(connection);
        if (!process.hasCrashed) listener.closed(reason);
      },
    };
    return true;
  }

  crash(): void {
    this.#isServing = false;
    this.#process.hasCrashed = true;
    this.#backbone?.remove(this.id);
    for (const connection of this.#connections) connection.cut();
  }

  async close(): Promise<void> {
    this.#isServing = false;
    if (!this.hasCrashed) await this.#core.close();
  }
}
