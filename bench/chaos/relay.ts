import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/**
 * `reset` resets every connection, and each new one. `stall` holds all bytes back, and passes them on when the cut ends.
 * Under `blackhole` every connection that is open during the cut goes silent for good, as when a NAT has forgotten it.
 */
export type CutKind = 'reset' | 'stall' | 'blackhole';

/** A TCP relay on loopback, which delays what passes through it each way, and can be cut. */
export class Relay {
  readonly #target: URL;
  readonly #delayMs: number;
  readonly #server = createServer({ noDelay: true }, (socket) => this.#accept(socket));
  readonly #sockets = new Set<Socket>();
  readonly #blackholed = new WeakSet<Socket>();
  readonly #stalled: (() => void)[] = [];
  #cut: CutKind | undefined;

  private constructor(targetUrl: string, delayMs: number) {
    this.#target = new URL(targetUrl);
    this.#delayMs = delayMs;
  }

  static async open(targetUrl: string, delayMs: number): Promise<Relay> {
    const relay = new Relay(targetUrl, delayMs);
    await once(relay.#server.listen(0, '127.0.0.1'), 'listening');
    return relay;
  }

  get url(): string {
    return `${this.#target.protocol}//127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  /** Returns the function that ends the cut. */
  cut(kind: CutKind): () => void {
    this.#cut = kind;
    for (const socket of this.#sockets) this.#strike(socket);
    return () => {
      this.#cut = undefined;
      for (const pass of this.#stalled.splice(0)) pass();
    };
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  #accept(client: Socket): void {
    const server = connect({ host: this.#target.hostname, port: Number(this.#target.port), noDelay: true });
    this.#pipe(client, server);
    this.#pipe(server, client);
  }

  #pipe(from: Socket, to: Socket): void {
    const later = (pass: () => void): void => {
      setTimeout(() => {
        if (this.#cut === 'stall') this.#stalled.push(pass);
        else if (!this.#blackholed.has(from)) pass();
      }, this.#delayMs);
    };
    this.#sockets.add(from);
    from.on('error', () => {}).on('data', (bytes) => later(() => to.write(bytes)));
    from.on('close', () => {
      this.#sockets.delete(from);
      later(() => to.destroySoon());
    });
    this.#strike(from);
  }

  #strike(socket: Socket): void {
    if (this.#cut === 'blackhole') this.#blackholed.add(socket);
    else if (this.#cut === 'reset' && socket.connecting) socket.destroy();
    else if (this.#cut === 'reset') socket.resetAndDestroy();
  }
}
