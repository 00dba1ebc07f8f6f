// One connection to a NATS server.
import { isIP, type Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { TLSSocket } from 'node:tls';
import { headers, type NatsConnection } from '@nats-io/transport-node';
import { Deferred } from '../../base/deferred.js';
import { messageOf } from '../../base/errors.js';
import { within } from '../../base/within.js';
import { MAX_BUFFERED_BYTES } from '../backbone-limits.js';
import type { BackboneSettings, ServerAddress } from '../backbone-settings.js';
import type { ForwardedMessage } from '../forward.js';
import { systemClock } from '../system-clock.js';
import { CLOSE_MS, type DialServer, type MessageHandler, type ServerConnection, ServerRefusal } from './connection.js';
import { NatsHandshakes } from './nats-handshakes.js';
import { infoOf, socketOf } from './nats-workarounds.js';

export function dialler(settings: BackboneSettings, name: string): DialServer {
  const handshakes = new NatsHandshakes(settings, `earshot-${name}`);
  return async (server, signal) => new NatsServerConnection(await handshakes.connect(server, signal), server);
}

class NatsServerConnection implements ServerConnection {
  readonly #client: NatsConnection;
  readonly #server: ServerAddress;
  readonly #socket: Socket;
  readonly #closed = new Deferred<Error>();
  readonly #pings = new Set<() => void>();
  #reason: Error | undefined;

  constructor(client: NatsConnection, server: ServerAddress) {
    this.#client = client;
    this.#server = server;
    this.#socket = socketOf(client);
    void this.#followStatus();
    void client.closed().then((error) => this.abort(error || undefined));
  }

  /** A reload that lowers it is not announced. The server hangs up on a larger message, and tells the next connection. */
  get maxPayloadBytes(): number {
    return infoOf(this.#client).max_payload;
  }

  /** A cluster names its servers by address, but their certificates bear the name that was dialled. */
  get otherServers(): ServerAddress[] {
    const { host, certifiedName = isIP(host) ? undefined : host } = this.#server;
    const isSecured = this.#socket instanceof TLSSocket;
    return (infoOf(this.#client).connect_urls ?? []).flatMap((authority) => {
      const [, name, port] = /^\[?(.+?)\]?:(\d+)$/.exec(authority) ?? [];
      if (name === undefined) return [];
      return { host: name, port: Number(port), certifiedName: isSecured && isIP(name) ? certifiedName : undefined };
    });
  }

  get bytesRead(): number {
    return this.#socket.bytesRead;
  }

  get closed(): Promise<Error> {
    return this.#closed.promise;
  }

  async subscribe(subjects: readonly string[], handler: MessageHandler): Promise<void> {
    for (const subject of subjects) {
      this.#client.subscribe(subject, {
        callback: (error, message) => void (error || handler(message.subject, message.data, false)),
      });
    }
    await this.ping();
  }

  publish(subject: string, payload: Uint8Array): void {
    if (this.#reason || this.#client.isClosed() || this.#socket.writableLength > MAX_BUFFERED_BYTES) return;
    if (payload.length <= this.maxPayloadBytes) this.#client.publish(subject, payload);
  }

  async deliver(messages: readonly ForwardedMessage[]): Promise<void> {
    try {
      for (const { subject, text, id } of messages) {
        // By this header, a JetStream stream drops repeats.
        const header = headers();
        header.set('Nats-Msg-Id', id);
        this.#client.publish(subject, text, { headers: header });
      }
    } catch (error) {
      this.abort(this.#client.isClosed() ? undefined : new ServerRefusal(messageOf(error)));
    }
    await this.ping();
  }

  async ping(): Promise<void> {
    if (!this.#reason) {
      // The client never settles a flush whose connection has closed.
      await new Promise<void>((resolve) => {
        const done = (): void => {
          this.#pings.delete(done);
          resolve();
        };
        this.#pings.add(done);
        this.#client.flush().then(done, done);
      });
    }
    // An error that came before the answer takes a turn to be reported.
    await nextTurn();
    if (this.#reason) throw this.#reason;
  }

  abort(reason = new Error('the server closed the connection')): void {
    if (this.#reason) return;
    this.#reason = reason;
    this.#client.close().catch(() => {});
    // The client would wait to write out its buffer, which a frozen server never lets it do.
    this.#socket.destroy();
    for (const done of this.#pings) done();
    this.#closed.resolve(reason);
  }

  async close(): Promise<void> {
    await within(systemClock, CLOSE_MS, () => this.ping()).catch(() => {});
    this.abort();
  }

  /** The client forgets a subscription that the server refuses or withdraws, so after any error it is of no more use. */
  async #followStatus(): Promise<void> {
    for await (const status of this.#client.status()) {
      if (status.type !== 'error') continue;
      const { message } = status.error;
      this.abort(/stale connection/i.test(message) ? status.error : new ServerRefusal(message));
    }
  }
}
