import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { Server as TlsServer } from 'node:tls';
import type { Connection, ConnectionListener } from '../../protocol/carrier.js';
import { maxFrameBytes } from '../../protocol/limits.js';
import { authorityOf, listen } from '../../transports/listen.js';
import { WebSocketAcceptor } from '../../transports/websocket-acceptor.js';
import { withRightOfWay } from '../admin/give-way.js';
import type { Settings } from '../config/settings.js';
import { refuseUpgrade } from './replies.js';

const NOTICE = 'This is an Earshot broker. Connect to it with the SDK, over WebSocket.\n';

/** Where nodes connect: an HTTP server of the broker's own, or a path on the user's. */
export class FrontDoor {
  /** Until this is set, nodes are told to try again. */
  isOpen = false;
  readonly #settings: Settings;
  readonly #server: Server;
  readonly #acceptor: WebSocketAcceptor;
  #url: string | undefined;

  constructor(settings: Settings, accept: (connection: Connection) => ConnectionListener) {
    this.#settings = settings;
    this.#acceptor = new WebSocketAcceptor(maxFrameBytes(settings.limits), accept);
    this.#server =
      settings.server ??
      createServer((_request, response) => response.writeHead(426, { 'content-type': 'text/plain' }).end(NOTICE));
    this.#server.on('upgrade', this.#upgrade);
  }

  /** Empty while a user's server is not listening on a port. */
  get url(): string {
    const server = this.#server;
    if (this.#url === undefined && server.listening && typeof server.address() !== 'string') {
      this.#url = `${server instanceof TlsServer ? 'wss' : 'ws'}://${authorityOf(server)}${this.#settings.path ?? ''}`;
    }
    return this.#url ?? '';
  }

  async listen(onError: (error: Error) => void): Promise<void> {
    const { server, host, port } = this.#settings;
    if (server) return;
    await withRightOfWay(port, () => listen(this.#server, host, port));
    this.#server.on('error', onError);
  }

  take(socket: Duplex): void {
    this.#server.emit('connection', socket);
  }

  async close(): Promise<void> {
    const server = this.#server;
    const isOwn = !this.#settings.server;
    this.#url = this.url;
    server.off('upgrade', this.#upgrade);
    const stopped = isOwn && new Promise((resolve) => server.close(resolve));
    if (isOwn) server.closeAllConnections();
    await Promise.all([stopped, this.#acceptor.close()]);
  }

  readonly #upgrade = (request: IncomingMessage, socket: Duplex, head: Buffer): void => {
    const { path } = this.#settings;
    const isOurs = path === undefined || request.url?.split('?')[0] === path;
    if (isOurs && this.isOpen) this.#acceptor.upgrade(request, socket, head);
    // On a user's server, another path may be another listener's.
    else if (isOurs || this.#server.listenerCount('upgrade') === 1) {
      refuseUpgrade(socket, isOurs ? 503 : 404);
    }
  };
}
