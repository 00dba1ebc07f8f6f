// One connection to an MQTT server, over TCP or WebSocket.
import type { Socket } from 'node:net';
import mqtt, { type IClientOptions, type MqttClient } from 'mqtt';
import { Deferred } from '../../base/deferred.js';
import { within } from '../../base/within.js';
import { MAX_BUFFERED_BYTES } from '../backbone-limits.js';
import type { BackboneSettings, ServerAddress } from '../backbone-settings.js';
import type { ForwardedMessage } from '../forward.js';
import { fillLengthCache } from '../mqtt-workarounds.js';
import { systemClock } from '../system-clock.js';
import { CLOSE_MS, type DialServer, type MessageHandler, type ServerConnection, ServerRefusal } from './connection.js';

/** Only so that the server lets go of a client that has vanished. */
const KEEPALIVE_SECONDS = 10;
/** Every server takes a client id of up to 23 characters, of which the last three number the connection. */
const [ID_STEM_LENGTH, ID_NUMBERS] = [20, 36 ** 3];

function placeOf({ tls }: BackboneSettings, { host, port, path }: ServerAddress): IClientOptions {
  if (path === undefined) return { protocol: tls ? 'mqtts' : 'mqtt', host, port };
  const hostname = host.includes(':') ? `[${host}]` : host;
  return { protocol: tls ? 'wss' : 'ws', hostname, port, path, wsOptions: { perMessageDeflate: false } };
}

export function dialler(settings: BackboneSettings, name: string): DialServer {
  const { tls, login, clientId } = settings;
  let dials = 0;
  fillLengthCache();
  return async (server, signal) => {
    // Attempts may overlap, and with one id the later would throw the earlier off.
    const ownId = `earshot${name}`.slice(0, ID_STEM_LENGTH) + (dials++ % ID_NUMBERS).toString(36).padStart(3, '0');
    const connection = new MqttConnection({
      ...placeOf(settings, server),
      ...tls,
      username: login.user,
      password: login.password,
      clientId: clientId ?? ownId,
      reconnectPeriod: 0,
      keepalive: KEEPALIVE_SECONDS,
      queueQoSZero: false,
      writeCache: false,
    });
    const giveUp = (): void => connection.abort(signal.reason);
    signal.addEventListener('abort', giveUp);
    await connection.accepted.finally(() => signal.removeEventListener('abort', giveUp));
    return connection;
  };
}

class MqttConnection implements ServerConnection {
  readonly maxPayloadBytes = undefined;
  readonly otherServers = [];
  bytesRead = 0;
  readonly #client: MqttClient;
  readonly #closed = new Deferred<Error>();
  /** Those who wait for the server, which are failed when the connection ends. */
  readonly #waits = new Set<Deferred>();
  readonly #accepted: Deferred;
  readonly #pings: Deferred[] = [];
  #reason: Error | undefined;

  constructor(options: IClientOptions) {
    const client = mqtt.connect(options);
    this.#client = client;
    this.#accepted = this.#wait();
    // A numeric code is the server's answer to CONNECT.
    client.on('error', (error) =>
      this.abort(typeof (error as { code?: unknown }).code === 'number' ? new ServerRefusal(error.message) : error),
    );
    // The client passes on only some of its stream's errors.
    client.stream.on('error', (error) => this.abort(error));
    client.stream.on('data', (chunk: Buffer) => {
      this.bytesRead += chunk.length;
    });
    client.on('close', () => this.abort());
    client.on('packetreceive', ({ cmd }) => cmd === 'pingresp' && this.#pings.shift()?.resolve());
    client.on('connect', () => {
      // A WebSocket has done so itself.
      (client.stream as Partial<Socket>).setNoDelay?.(true);
      this.#accepted.resolve();
    });
  }

  get accepted(): Promise<void> {
    return this.#accepted.promise;
  }

  get closed(): Promise<Error> {
    return this.#closed.promise;
  }

  subscribe(subjects: readonly string[], handler: MessageHandler): Promise<void> {
    const granted = this.#wait();
    this.#client.on('message', (topic, payload, { retain }) => this.#reason || handler(topic, payload, retain));
    this.#client.subscribe([...subjects], (error, _, answer) => {
      if (!error) granted.resolve();
      else if (answer) granted.reject(new ServerRefusal(error.message));
      else this.abort(error);
    });
    return granted.promise;
  }

  publish(subject: string, payload: Uint8Array): void {
    if (this.#reason || this.#client.stream.writableLength > MAX_BUFFERED_BYTES) return;
    this.#client.publish(subject, Buffer.from(payload.buffer, payload.byteOffset, payload.length));
  }

  async deliver(messages: readonly ForwardedMessage[]): Promise<void> {
    if (this.#reason) throw this.#reason;
    const acknowledged = this.#wait();
    const each = messages.map(({ subject, text }) => this.#client.publishAsync(subject, text, { qos: 1 }));
    Promise.all(each).then(
      () => acknowledged.resolve(),
      (error) => this.abort(error),
    );
    await acknowledged.promise;
  }

  ping(): Promise<void> {
    const answered = this.#wait();
    if (!this.#reason) {
      this.#pings.push(answered);
      this.#client.sendPing();
    }
    return answered.promise;
  }

  abort(reason = new Error('the server closed the connection')): void {
    if (this.#reason) return;
    this.#reason = reason;
    this.#client.end(true);
    this.#client.stream.destroy();
    for (const wait of this.#waits) wait.reject(reason);
    this.#closed.resolve(reason);
  }

  async close(): Promise<void> {
    if (this.#reason) return;
    this.#client.end();
    // A clean disconnect waits for the server, which may not answer.
    await within(systemClock, CLOSE_MS, () => this.closed).catch(() => this.abort());
  }

  #wait(): Deferred {
    const wait = new Deferred();
    if (this.#reason) wait.reject(this.#reason);
    this.#waits.add(wait);
    const forget = (): void => void this.#waits.delete(wait);
    wait.promise.then(forget, forget);
    return wait;
  }
}
