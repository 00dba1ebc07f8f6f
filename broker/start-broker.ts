// Starts a broker on real sockets: its port for nodes, its admin port, and its backbone.
import type { Socket } from 'node:net';
import { EarshotError } from '../base/errors.js';
import type { OpenBackbone } from '../transports/backbone.js';
import { withFragments } from '../transports/backbone-fragments.js';
import { backboneAt, forwardAt, listenAt } from '../transports/open-backbone.js';
import { systemClock } from '../transports/system-clock.js';
import type { Admin } from './admin/open-admin.js';
import type { BrokerOptions } from './config/options.js';
import { checkedBackbone } from './config/plugin-backbone.js';
import { settingsFrom } from './config/settings.js';
import { BrokerCore } from './core.js';
import { NodePort } from './http/node-port.js';
import type { RouteServer } from './http/route-server.js';
import type { BrokerStats } from './stats.js';
import type { Rebalanced } from './steering/rebalance.js';

export interface Broker {
  /** Where nodes connect, such as `ws://127.0.0.1:7400`. */
  readonly url: string;
  /** Where the admin port is, such as `http://127.0.0.1:7401`, if `adminPort` is set. */
  readonly adminUrl: string | undefined;
  stats(): BrokerStats;
  /** Closes the nodes of a token's `sub` on every broker, and resolves with their number. It does not bar new ones. */
  kick(user: string, reason?: string): Promise<number>;
  /** Moves nodes from the cluster's fuller brokers to its emptier ones, with nothing lost. Resolves once they are even. */
  rebalance(): Promise<Rebalanced>;
  /** Takes no more nodes, sends those that it has to the other brokers with nothing lost, and then closes. */
  drain(): Promise<void>;
  /** Leaves no timer or socket behind. Nodes keep trying to reconnect until they are closed themselves. */
  close(): Promise<void>;
}

/** @internal A broker, with what a supervisor of several needs of it. */
export interface InnerBroker {
  readonly broker: Broker;
  /** As in its log. */
  readonly id: string;
  /** Serves a connection that was accepted elsewhere. */
  take(socket: Socket): void;
  /** The first step of a drain. */
  refuseNodes(): void;
}

/** @internal The supervisor through whose port nodes come. */
export interface Supervision {
  readonly id: string;
  readonly url: string;
  /** A node that came here wants that broker. `then` hangs up on it, and it tries again. */
  wanted(brokerId: string, then: () => void): void;
}

/** @internal For the demo, which adds to a broker's admin port. */
export const admins = new WeakMap<Broker, Admin>();

/** Resolves once the broker has joined its cluster, if it has a `transport`, and accepts nodes. */
export async function startBroker(options: BrokerOptions = {}): Promise<Broker> {
  return (await openBroker(options)).broker;
}

/** @internal */
export async function openBroker(options: BrokerOptions, supervision?: Supervision): Promise<InnerBroker> {
  const settings = settingsFrom(options);
  const { backbone, pluginBackbone } = settings;
  const open: OpenBackbone | undefined = backbone
    ? backboneAt(backbone, { graceMs: settings.graceMs, warn: (message) => log.warn(message) })
    : pluginBackbone &&
      withFragments((client) => checkedBackbone(pluginBackbone, systemClock, log)(client), systemClock);
  const refused = (reason: string): void => log.error({ reason }, "the backbone's server refused this broker");
  const core: BrokerCore = new BrokerCore(settings, systemClock, {
    backbone: open && ((client) => open({ ...client, refused })),
    publicUrl: () => settings.publicUrl ?? supervision?.url ?? nodePort.boundUrl,
    supervisorId: supervision?.id,
  });
  const { log } = core.context;
  const nodePort = new NodePort(core.context, (connection) => core.accept(connection), supervision?.wanted);
  let admin: Admin | undefined;
  let routeServer: RouteServer | undefined;
  let readiness = 'joining';
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    readiness = 'closing';
    routeServer?.close();
    closing ??= Promise.all([core.close(), nodePort.close()]).then(() => admin?.close());
    return closing;
  };
  try {
    if (settings.http)
      routeServer = new (await import('./http/route-server.js')).RouteServer(core.context, nodePort.server);
    // The port is opened first, so that a broker which cannot have it does not disturb the cluster.
    await nodePort.listen();
    if (settings.admin) {
      const { openAdmin } = await import('./admin/open-admin.js');
      admin = await openAdmin(settings.admin, core, () => readiness);
    }
    await core.geofences?.start(forwardAt);
    await core.join();
    if (routeServer) routeServer.routes = await core.openRoutes(nodePort.admitted);
    await core.ingest.start(({ server }, listener) => listenAt(server, listener));
  } catch (error) {
    await close();
    throw error;
  }
  nodePort.open();
  readiness = 'ready';
  log.info(
    { url: nodePort.url, adminUrl: admin?.port.url, engine: settings.shared.world.engine, peers: core.stats().peers },
    'accepting nodes',
  );
  const broker: Broker = {
    get url() {
      return nodePort.url;
    },
    get adminUrl() {
      return admin?.port.url;
    },
    stats: () => core.stats(),
    kick: (user, reason) => core.kick(user, reason),
    rebalance: () => (closing ? Promise.reject(new EarshotError('closed', 'the broker is closed')) : core.rebalance()),
    async drain() {
      nodePort.refuseNodes();
      if (!closing) {
        readiness = 'draining';
        await core.sendNodesAway();
      }
      await close();
    },
    close,
  };
  const refuseNodes = (): void => {
    nodePort.refuseNodes();
    core.refuseNodes();
  };
  if (admin) admins.set(broker, admin);
  return { broker, id: core.context.id, take: (socket) => nodePort.take(socket), refuseNodes };
}
