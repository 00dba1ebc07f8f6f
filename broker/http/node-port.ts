// The port on which a broker accepts nodes' WebSockets.

import type { IncomingMessage, Server } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { Server as TlsServer } from 'node:tls';
import type { Connection, ConnectionListener } from '../../transports/connection.js';
import { asBound, authorityOf, listen } from '../../transports/listen.js';
import { WebSocketAcceptor } from '../../transports/websocket-acceptor.js';
import { withRightOfWay } from '../admin/give-way.js';
import type { BrokerContext } from '../context.js';
import { isLoopback, isRemote, Sources } from './addresses.js';
import { ConnectionCounts } from './connection-counts.js';
import { refusalOfOrigin } from './origins.js';
import { ownServer } from './own-server.js';
import { isProbe } from './probe.js';
import { refuseUpgrade } from './replies.js';
import { wantedBrokerOf } from './wanted-broker.js';

/** This many sockets past a limit are kept long enough to be told of the limit. Any more are closed at once. */
const SPARE_SOCKETS = 256;
const DEAF: ConnectionListener = { frame: () => {}, closed: () => {} };

/** Under a supervisor: says that a node wants another broker, and calls back when it may be hung up on. */
type PassOn = (brokerId: string, then: () => void) => void;

/** Where nodes connect: an HTTP server of the broker's own, or a path on the user's. */
export class NodePort {
  /** Counts the nodes that have been let in. */
  readonly admitted: ConnectionCounts;
  readonly server: Server;
  readonly #context: BrokerContext;
  readonly #accept: (connection: Connection) => ConnectionListener;
  readonly #passOn: PassOn | undefined;
  readonly #acceptor: WebSocketAcceptor;
  readonly #sources: Sources;
  /** Counts the sockets of the broker's own server, from before their handshake. */
  readonly #arrivals: ConnectionCounts;
  readonly #sockets = new Set<Socket>();
  #url: string | undefined;
  #isOpen = false;
  /** Set once the broker's own server has stopped listening. It resolves when all its sockets have closed too. */
  #stopped: Promise<unknown> | undefined;

  constructor(context: BrokerContext, accept: (connection: Connection) => ConnectionListener, passOn?: PassOn) {
    const { limits, server, proxies } = context.settings;
    this.#context = context;
    this.#accept = accept;
    this.#passOn = passOn;
    this.#acceptor = new WebSocketAcceptor(limits.maxFrameBytes);
    this.admitted = new ConnectionCounts(context.clock, limits, 0);
    this.#arrivals = new ConnectionCounts(context.clock, limits, SPARE_SOCKETS);
    this.#sources = new Sources(proxies);
    this.server = server ?? ownServer(context).on('connection', (socket) => this.#arrive(socket));
    this.server.on('upgrade', this.#upgrade);
  }

  /** Empty while a user's server is not listening on a port. */
  get url(): string {
    const server = this.server;
    if (this.#url === undefined && server.listening && typeof server.address() !== 'string') {
      const { path = '' } = this.#context.settings;
      this.#url = `${server instanceof TlsServer ? 'wss' : 'ws'}://${authorityOf(server)}${path}`;
    }
    return this.#url ?? '';
  }

  /** The same, but with the host 0.0.0.0 if the server listens on every address. No node is sent to such a URL. */
  get boundUrl(): string {
    return asBound(this.url, this.server);
  }

  async listen(): Promise<void> {
    const { settings, log } = this.#context;
    const { server, host, port } = settings;
    if (server?.listening) this.#warnIfExposed();
    else if (server) server.once('listening', this.#warnIfExposed);
    else {
      await withRightOfWay(port, () => listen(this.server, host, port));
      this.server.on('error', (error) => log.error({ err: error }, 'the server failed to accept a connection'));
    }
  }

  take(socket: Duplex): void {
    this.server.emit('connection', socket);
  }

  open(): void {
    this.#isOpen = true;
  }

  /** Takes no more nodes, and keeps those that it has. A refused connection makes any load balancer try another broker. */
  refuseNodes(): void {
    this.#isOpen = false;
    this.#url = this.url;
    if (!this.#context.settings.server) this.#stopped ??= new Promise((resolve) => this.server.close(resolve));
  }

  async close(): Promise<void> {
    this.refuseNodes();
    this.server.off('upgrade', this.#upgrade).off('listening', this.#warnIfExposed);
    await this.#acceptor.close();
    for (const socket of this.#sockets) socket.destroy();
    await this.#stopped;
  }

  /** Where a user's server listens is the user's choice, and it may have a guard of its own; so this only warns. */
  readonly #warnIfExposed = (): void => {
    const { settings, log } = this.#context;
    const { address } = this.server.address() as AddressInfo;
    if (address === undefined || isLoopback(address) || settings.auth || settings.allowUnauthenticated) return;
    log.warn(
      { address },
      'whoever can reach this server can read and write everything; set auth or allowUnauthenticated',
    );
  };

  #arrive(socket: Socket): void {
    // It comes again after an upgrade that the HTTP routes have declined.
    if (this.#sockets.has(socket)) return;
    const source = this.#sources.of(socket.remoteAddress);
    const excess = this.#arrivals.admit(socket, source);
    if (excess) {
      this.#context.refusals.note(excess, { source });
      socket.destroy();
      return;
    }
    this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
  }

  readonly #upgrade = (request: IncomingMessage, socket: Duplex, head: Buffer): void => {
    const { settings, refusals } = this.#context;
    const foreign = refusalOfOrigin(request.headers.origin, settings.origins);
    const wanted = (this.#passOn && wantedBrokerOf(request.url)) ?? this.#context.id;
    if (settings.path !== undefined && request.url?.split('?')[0] !== settings.path) {
      // On a user's server, another path may be another listener's.
      if (this.server.listenerCount('upgrade') === 1) refuseUpgrade(socket, 404);
    } else if (foreign) {
      refusals.note(foreign, {});
      refuseUpgrade(socket, 403, `${foreign.message}\n`);
    } else if (this.#isOpen && isProbe(request.url)) refuseUpgrade(socket, 200);
    else if (wanted !== this.#context.id) this.#passOn?.(wanted, () => refuseUpgrade(socket, 503));
    else if (this.#isOpen) {
      this.#acceptor.upgrade(request, socket, head, (connection) => this.#admit(connection, request, socket));
    } else {
      // By default nginx tries another broker only if it gets no answer. A 503 it would pass on to the node.
      socket.destroy();
    }
  };

  /** A refusal goes over the WebSocket, since a browser shows a page nothing of an HTTP answer. */
  #admit(connection: Connection, request: IncomingMessage, socket: Duplex): ConnectionListener {
    const source = this.#sources.of(request.socket.remoteAddress, request.headers['x-forwarded-for']);
    const excess = this.admitted.admit(socket, source);
    if (excess) {
      this.#context.refusals.close(connection, excess, { source });
      return DEAF;
    }
    connection.isRemote = isRemote(request.socket.remoteAddress, request.headers['x-forwarded-for']);
    return this.#accept(connection);
  }
}
