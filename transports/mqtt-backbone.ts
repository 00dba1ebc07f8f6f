import type { Socket } from 'node:net';
import mqtt, { type MqttClient } from 'mqtt';
import type { Backbone, BackboneClient } from '../protocol/carrier.js';

const MAX_PACKET_BYTES = 1 << 18;
/** Past this, packets are dropped instead of queued; links send them again. */
const MAX_BUFFERED_BYTES = 16 << 20;
const END_TIMEOUT_MS = 500;

export async function open(urls: readonly URL[], client: BackboneClient, timeoutMs: number): Promise<Backbone> {
  const [{ username, password }] = urls;
  const connection = mqtt.connect({
    protocol: 'mqtt',
    servers: urls.map(({ hostname, port }) => ({ host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || 1883) })),
    username: username ? decodeURIComponent(username) : undefined,
    password: password ? decodeURIComponent(password) : undefined,
    clientId: `earshot${client.brokerId}`,
    connectTimeout: timeoutMs,
    reconnectPeriod: 200,
    reconnectOnConnackError: true,
    keepalive: 10,
    queueQoSZero: false,
    // The default caches a buffer for each of the 65,536 two-byte numbers.
    writeCache: false,
  });
  const topic = (to = 'all'): string => `earshot/${client.cluster}/${to}`;
  connection.on('error', () => {});
  connection.on('connect', () => (connection.stream as Socket).setNoDelay(true));
  connection.on('message', (_topic, packet) => client.receive(packet));
  try {
    await firstConnection(connection, urls.length);
    await connection.subscribeAsync([topic(), topic(client.brokerId)]);
  } catch (error) {
    connection.end(true);
    throw error;
  }
  connection.on('offline', () => client.status(false)).on('connect', () => client.status(true));
  return {
    maxPacketBytes: MAX_PACKET_BYTES,
    send(to, packet) {
      if (!connection.connected || connection.stream.writableLength > MAX_BUFFERED_BYTES) return;
      connection.publish(topic(to), Buffer.from(packet.buffer, packet.byteOffset, packet.length));
    },
    close: () => end(connection),
  };
}

/** Gives each server one try. */
function firstConnection(connection: MqttClient, servers: number): Promise<void> {
  return new Promise((resolve, reject) => {
    let tries = 0;
    let failure: Error = new Error('the server closed the connection');
    connection.on('error', (error) => {
      failure = error;
    });
    connection.on('close', () => ++tries === servers && reject(failure));
    connection.once('connect', () => resolve());
  });
}

/** A polite end waits for the server, so it is cut short if that does not answer. */
function end(connection: MqttClient): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => {
      connection.stream.destroy();
      resolve();
    }, END_TIMEOUT_MS);
    connection.end(!connection.connected, () => {
      clearTimeout(timer);
      resolve();
    });
  });
}
