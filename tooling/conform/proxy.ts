// Stands on loopback between a client and one broker, so that a scenario can break or tamper with their connection.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { WebSocket, WebSocketServer } from 'ws';

export class BrokerProxy {
  /** Gives the frames that the client is sent in place of one from the broker. */
  rewrite = (frame: Buffer): Uint8Array[] => [frame];
  /** The directions in which frames vanish, while the sockets stay open. */
  loses: readonly ('up' | 'down')[] = [];
  readonly #server: WebSocketServer;
  readonly #sockets = new Set<WebSocket>();
  #isCut = false;

  private constructor(brokerUrl: string) {
    this.#server = new WebSocketServer({ host: '127.0.0.1', port: 0, verifyClient: () => !this.#isCut });
    this.#server.on('connection', (client) => this.#accept(client, new WebSocket(brokerUrl)));
  }

  static async open(brokerUrl: string): Promise<BrokerProxy> {
    const proxy = new BrokerProxy(brokerUrl);
    await once(proxy.#server, 'listening');
    return proxy;
  }

  get url(): string {
    return `ws://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  /** Ends its connections with no goodbye, and refuses new ones until it is mended. */
  cut(): void {
    this.#isCut = true;
    for (const socket of this.#sockets) socket.terminate();
  }

  mend(): void {
    this.#isCut = false;
    this.loses = [];
  }

  close(): void {
    this.cut();
    this.#server.close();
  }

  #accept(client: WebSocket, broker: WebSocket): void {
    const opened = new Promise((resolve) => broker.once('open', resolve));
    client.on('message', (frame, binary) => {
      if (!this.loses.includes('up')) void opened.then(() => broker.send(frame, { binary }));
    });
    broker.on('message', (frame: Buffer) => {
      if (!this.loses.includes('down')) for (const each of this.rewrite(frame)) client.send(each);
    });
    client.on('close', () => this.loses.includes('up') || broker.close());
    broker.on('close', () => this.loses.includes('down') || client.close());
    for (const socket of [client, broker]) {
      this.#sockets.add(socket);
      socket.on('error', () => {}).on('close', () => this.#sockets.delete(socket));
    }
  }
}
