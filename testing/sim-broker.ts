import { Deferred } from '../base/deferred.js';
import type { Settings } from '../broker/config/settings.js';
import { BrokerCore } from '../broker/core.js';
import { ConnectionCounts } from '../broker/http/connection-counts.js';
import type { Routes } from '../broker/http/routes.js';
import type { BrokerStats } from '../broker/stats.js';
import type { Rebalanced } from '../broker/steering/rebalance.js';
import type { ApiRequest, ApiResponse } from '../http-api/contracts.js';
import type { OpenBackbone } from '../transports/backbone.js';
import type { ConnectionListener } from '../transports/connection.js';
import type { ForwardedMessage } from '../transports/forward.js';
import type { MemoryBackbone } from '../transports/memory-backbone.js';
import type { MemoryConnection } from '../transports/memory-connection.js';
import type { Process } from './process.js';
import { SimDevices } from './sim-devices.js';
import { SimForward } from './sim-forward.js';

/** A simulated broker. After a crash it can be restarted, and its nodes then find it at the same address. */
export interface SimBroker {
  stats(): BrokerStats;
  kick(user: string, reason?: string): Promise<number>;
  rebalance(): Promise<Rebalanced>;
}

/** What the MQTT and NATS servers of a simulation hold, which outlasts its brokers. */
export interface SimServers {
  /** By subject. */
  readonly retained: Map<string, Uint8Array>;
  receive(message: ForwardedMessage): void;
}

/** One address in a simulation, and the broker that runs there now. Each `start` puts a new, empty one there. */
export class RestartableBroker implements SimBroker {
  readonly url: string;
  /** How far the wall clock of its machine is off. */
  skewMs = 0;
  devices!: SimDevices;
  forward!: SimForward;
  /** For its next start. */
  settings: Settings;
  readonly #backbone: MemoryBackbone | undefined;
  readonly #servers: SimServers;
  readonly #connections = new Set<MemoryConnection>();
  #core!: BrokerCore;
  #process!: Process;
  #routes: Routes | undefined;
  #isServing = false;
  #crashed = new Deferred();

  constructor(index: number, settings: Settings, backbone: MemoryBackbone | undefined, servers: SimServers) {
    this.#servers = servers;
    this.url = `sim:${index}`;
    this.settings = settings;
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

  kick(user: string, reason?: string): Promise<number> {
    return this.#core.kick(user, reason);
  }

  rebalance(): Promise<Rebalanced> {
    return this.#core.rebalance();
  }

  /** Whether a node that connects now would be answered. */
  get isOpen(): boolean {
    return this.#isServing && !this.#process.isFrozen;
  }

  async start(process: Process): Promise<void> {
    const backbone = this.#backbone;
    const open: OpenBackbone | undefined =
      backbone &&
      (async (client) =>
        backbone.open({
          ...client,
          receive: (packet) => process.run(() => client.receive(packet)),
          status: (isUp) => process.run(() => client.status(isUp)),
        }));
    const core = new BrokerCore(this.settings, process, { backbone: open, publicUrl: () => this.url });
    this.#process = process;
    this.#core = core;
    const devices = new SimDevices(process, this.#servers.retained);
    this.forward = new SimForward(process, this.#servers.receive);
    this.devices = devices;
    // A broker that crashes as it starts never finishes, and nobody must wait for it.
    this.#crashed = new Deferred();
    const crashed = this.#crashed.promise;
    if (core.geofences) await Promise.race([core.geofences.start(this.forward.open), crashed]);
    if (open && !process.hasCrashed) await Promise.race([core.join(), crashed]);
    if (this.settings.ingest.length > 0 && !process.hasCrashed)
      await Promise.race([core.ingest.start(devices.listen), crashed]);
    if (this.settings.http && !process.hasCrashed) {
      const opened = core.openRoutes(new ConnectionCounts(process, this.settings.limits, 0));
      this.#routes = (await Promise.race([opened, crashed])) ?? undefined;
    }
    if (!process.hasCrashed) this.#isServing = true;
  }

  /** Returns whether there was a broker with `http` to take the request. If it crashes, the response is aborted. */
  request(request: ApiRequest, response: ApiResponse): boolean {
    const routes = this.#routes;
    if (!this.#isServing || !routes) return false;
    this.#process.run(() => routes.handle(request, response));
    void this.#crashed.promise.then(() => response.abort());
    return true;
  }

  /** Tells `answered` whether there was a broker to take the connection. */
  accept(connection: MemoryConnection, answered: (isTaken: boolean) => void): void {
    const [core, process] = [this.#core, this.#process];
    if (!this.#isServing) {
      answered(false);
      return;
    }
    let listener: ConnectionListener;
    this.#connections.add(connection);
    connection.process = process;
    process.run(() => {
      listener = core.accept(connection);
      answered(true);
    });
    connection.listener = {
      frame: (frame) => listener.frame(frame),
      closed: (reason) => {
        this.#connections.delete(connection);
        process.run(() => listener.closed(reason));
      },
    };
  }

  freeze(isFrozen: boolean): void {
    this.#process.freeze(isFrozen);
  }

  async drain(): Promise<void> {
    const core = this.#core;
    this.#isServing = false;
    if (this.hasCrashed) return;
    await core.sendNodesAway();
    await core.close();
    if (core === this.#core) this.crash();
  }

  crash(): void {
    this.#isServing = false;
    this.#process.hasCrashed = true;
    this.#crashed.resolve();
    this.#backbone?.remove(this.id);
    for (const connection of this.#connections) connection.cut();
  }

  async close(): Promise<void> {
    this.#isServing = false;
    this.freeze(false);
    if (!this.hasCrashed) await this.#core.close();
  }
}
