import { createServer, type Socket } from 'node:net';
import type { Logger } from 'pino';
import { withRightOfWay } from '../../broker/admin/give-way.js';
import { asBound, authorityOf, listen } from '../../transports/listen.js';
import type { Worker } from './worker.js';

/** Connections past this many, while no broker can take them, are cut. Their nodes try again. */
const MOST_WAITING = 4096;

/** The one port of several brokers. It accepts each connection and, unread, hands it to the broker that has fewest. */
export class SharedPort {
  readonly #workers: () => readonly Worker[];
  readonly #waiting: Socket[] = [];
  readonly #server = createServer({ pauseOnConnect: true, noDelay: true }, (socket) => {
    socket.on('error', () => {});
    if (this.#waiting.length < MOST_WAITING) this.#waiting.push(socket);
    else socket.destroy();
    this.dispatch();
  });

  constructor(workers: () => readonly Worker[]) {
    this.#workers = workers;
  }

  /** Resolves with `host:port`. */
  async listen(host: string, port: number, log: Logger): Promise<string> {
    await withRightOfWay(port, () => listen(this.#server, host, port));
    this.#server.on('error', (error) => log.error({ err: error }, 'the server failed to accept a connection'));
    return authorityOf(this.#server);
  }

  /** The port's URL, with the host 0.0.0.0 if it listens on every address. No node is sent to such a URL. */
  asBound(url: string): string {
    return asBound(url, this.#server);
  }

  dispatch(): void {
    if (this.#waiting.length === 0) return;
    const idle = this.#workers().filter(({ isIdle }) => isIdle);
    idle.sort((a, b) => a.sockets - b.sockets);
    for (const [at, socket] of this.#waiting.splice(0, idle.length).entries()) idle[at].hand(socket);
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#waiting.splice(0)) socket.destroy();
  }
}
