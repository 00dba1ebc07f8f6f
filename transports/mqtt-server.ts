// An MQTT server in this process, for a cluster that has no backbone installed.

import { createServer, type Socket } from 'node:net';
import { checkKeys, invalid } from '../base/arguments.js';
import { show } from '../base/errors.js';
import { authorityOf, listen } from './listen.js';

export interface MqttServerOptions {
  /** Default `127.0.0.1`. The server checks no credentials, so keep it on a private network. */
  host?: string;
  /** Default 1883; 0 picks a free one. */
  port?: number;
}

export interface MqttServer {
  readonly url: string;
  close(): Promise<void>;
}

/** aedes waits for each subscriber in turn, so one that stops reading is thrown off before it stalls the others. */
const DRAIN_TIMEOUT_MS = 2000;

/** Starts an MQTT server in this process, as a backbone that needs nothing installed. */
export async function startMqttServer(options: MqttServerOptions = {}): Promise<MqttServer> {
  checkKeys(options, 'startMqttServer', ['host', 'port']);
  const { host = '127.0.0.1', port = 1883 } = options;
  if (!Number.isInteger(port) || port < 0 || port > 65535) {
    throw invalid('port', `expected a whole number from 0 to 65535, got ${show(port)}`);
  }
  const [{ Aedes }, { fillLengthCache }] = await Promise.all([import('aedes'), import('./mqtt-workarounds.js')]);
  fillLengthCache();
  const aedes = await Aedes.createBroker({ drainTimeout: DRAIN_TIMEOUT_MS });
  const stopAedes = (): Promise<void> => new Promise((resolve) => aedes.close(() => resolve()));
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
    aedes.handle(socket);
  });
  try {
    await listen(server, host, port);
  } catch (error) {
    await stopAedes();
    throw error;
  }
  let closing: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    const stopped = new Promise((resolve) => server.close(resolve));
    for (const socket of sockets) socket.destroy();
    await Promise.all([stopped, stopAedes()]);
  };
  return {
    url: `mqtt://${authorityOf(server)}`,
    close() {
      closing ??= close();
      return closing;
    },
  };
}
