// A backbone over an MQTT server, and a subscription to devices' reports there.
import type { Socket } from 'node:net';
import mqtt, { type MqttClient } from 'mqtt';
import type { Backbone, BackboneClient } from './backbone.js';
import { reasonOf } from './backbone-failure.js';
import { MAX_BUFFERED_BYTES, MAX_PACKET_BYTES } from './backbone-limits.js';
import type { BackboneSettings } from './backbone-settings.js';
import type { DeviceListener, DeviceSubscription } from './device-subscription.js';
import { fillLengthCache } from './mqtt-workarounds.js';

const END_TIMEOUT_MS = 500;

export async function open(settings: BackboneSettings, client: BackboneClient, timeoutMs: number): Promise<Backbone> {
  const topic = (to = 'all'): string => `earshot/${client.cluster}/${to}`;
  const topics = client.isNode ? [topic(client.brokerId)] : [topic(), topic(client.brokerId)];
  const listener = {
    ...client,
    name: client.brokerId,
    report: (_: string, packet: Uint8Array) => client.receive(packet),
  };
  const connection = await subscribed(settings, topics, listener, timeoutMs);
  return {
    maxPacketBytes: MAX_PACKET_BYTES,
    send(to, packet) {
      if (!connection.connected || connection.stream.writableLength > MAX_BUFFERED_BYTES) return;
      connection.publish(topic(to), Buffer.from(packet.buffer, packet.byteOffset, packet.length));
    },
    close: () => end(connection),
  };
}

export async function listen(
  settings: BackboneSettings,
  listener: DeviceListener,
  timeoutMs: number,
): Promise<DeviceSubscription> {
  const connection = await subscribed(settings, [listener.pattern], listener, timeoutMs);
  return { close: () => end(connection) };
}

async function subscribed(
  settings: BackboneSettings,
  topics: string[],
  client: Omit<DeviceListener, 'pattern'>,
  timeoutMs: number,
): Promise<MqttClient> {
  const { servers, tls, login } = settings;
  fillLengthCache();
  const connection = mqtt.connect({
    protocol: tls ? 'mqtts' : 'mqtt',
    servers: [...servers],
    ...tls,
    username: login.user,
    password: login.password,
    clientId: `earshot${client.name}`,
    connectTimeout: timeoutMs,
    reconnectPeriod: 200,
    reconnectOnConnackError: true,
    keepalive: 10,
    queueQoSZero: false,
    writeCache: false,
  });
  connection.on('error', () => {});
  connection.on('connect', () => (connection.stream as Socket).setNoDelay(true));
  connection.on('message', (topic, payload, { retain }) => client.report(topic, payload, retain));
  try {
    await firstConnection(connection, servers.length);
    await connection.subscribeAsync(topics);
  } catch (error) {
    connection.end(true);
    throw error;
  }
  let wasRefused = false;
  connection.on('offline', () => client.status(false));
  connection.on('connect', () => {
    wasRefused = false;
    client.status(true);
  });
  connection.on('error', (error) => {
    // A numeric code is the server's answer to CONNECT.
    if (wasRefused || typeof (error as { code?: unknown }).code !== 'number') return;
    wasRefused = true;
    client.refused?.(reasonOf(error));
  });
  return connection;
}

/** Gives each server one try. */
function firstConnection(connection: MqttClient, servers: number): Promise<void> {
  return new Promise((resolve, reject) => {
    let tries = 0;
    let failure: Error | undefined;
    const note = (error: Error): void => {
      // A server that is down, or a socket that breaks after a refusal, says less than the refusal did.
      if (!failure || 'syscall' in failure) failure = error;
    };
    // The client passes on only the errors of TLS that come before the handshake ends.
    connection.on('error', note).stream.on('error', note);
    connection.on(
      'close',
      () => ++tries === servers && reject(failure ?? new Error('the server closed the connection')),
    );
    connection.once('connect', () => resolve());
  });
}

/** Disconnects. A clean disconnect waits for the server, so it is cut short if the server does not answer. */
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
