// A backbone over NATS servers, and a subscription to devices' reports there.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { connect, jwtAuthenticator, type NatsConnection, type NodeConnectionOptions } from '@nats-io/transport-node';
import type { Backbone, BackboneClient } from './backbone.js';
import { reasonOf } from './backbone-failure.js';
import { MAX_BUFFERED_BYTES, MAX_PACKET_BYTES } from './backbone-limits.js';
import type { BackboneSettings } from './backbone-settings.js';
import type { DeviceListener, DeviceSubscription } from './device-subscription.js';
import {
  checkDialledHost,
  leavingNoSocket,
  preferOtherServers,
  reconnectFromNowOn,
  socketOf,
} from './nats-workarounds.js';

const FLUSH_TIMEOUT_MS = 500;

function optionsFor({ servers, tls, login }: BackboneSettings, name: string, timeoutMs: number): NodeConnectionOptions {
  const { user, password, token, creds } = login;
  const secured = tls && { ...tls, checkServerIdentity: checkDialledHost };
  return {
    servers: servers.map(({ host, port }) => `${host.includes(':') ? `[${host}]` : host}:${port}`),
    tls: secured,
    user,
    pass: password,
    token,
    authenticator: creds && jwtAuthenticator(creds.jwt, new TextEncoder().encode(creds.seed)),
    name,
    noEcho: true,
    reconnect: servers.length > 1,
    timeout: timeoutMs,
    // By default the client gives up after ten tries, two seconds apart, and notices a frozen server after minutes.
    maxReconnectAttempts: -1,
    ignoreAuthErrorAbort: true,
    reconnectTimeWait: 200,
    reconnectJitterTLS: 100,
    pingInterval: 1000,
  };
}

interface Subscribed extends DeviceSubscription {
  readonly connection: NatsConnection;
  isUp(): boolean;
}

/** Resolves once the server has taken what `begin` asks of it. */
async function subscribed(
  settings: BackboneSettings,
  client: Pick<DeviceListener, 'name' | 'status' | 'refused'>,
  timeoutMs: number,
  begin: (connection: NatsConnection) => void,
): Promise<Subscribed> {
  const connection = await leavingNoSocket(() => connect(optionsFor(settings, `earshot-${client.name}`, timeoutMs)));
  reconnectFromNowOn(connection);
  let isUp = true;
  let refusal: Error | undefined;
  async function followStatus(): Promise<void> {
    for await (const status of connection.status()) {
      if (status.type === 'ping' && status.pendingPings === 2) preferOtherServers(connection);
      // The client would wait to write out its buffer, which a frozen server never lets it do.
      else if (status.type === 'staleConnection') socketOf(connection)?.destroy();
      else if (status.type === 'disconnect' || status.type === 'reconnect') {
        isUp = status.type === 'reconnect';
        if (isUp) refusal = undefined;
        client.status(isUp);
      } else if (status.type === 'error' && !refusal) {
        refusal = status.error;
        client.refused?.(reasonOf(refusal));
      }
    }
  }
  void followStatus();
  try {
    begin(connection);
    await connection.flush();
    await nextTurn();
    if (refusal) throw refusal;
  } catch (error) {
    await end(connection, false);
    throw error;
  }
  return { connection, isUp: () => isUp, close: () => end(connection, isUp) };
}

export function listen(
  settings: BackboneSettings,
  listener: DeviceListener,
  timeoutMs: number,
): Promise<DeviceSubscription> {
  return subscribed(settings, listener, timeoutMs, (connection) =>
    connection.subscribe(listener.pattern, {
      callback: (error, message) => void (error || listener.report(message.subject, message.data, false)),
    }),
  );
}

export async function open(settings: BackboneSettings, client: BackboneClient, timeoutMs: number): Promise<Backbone> {
  const subject = (to = 'all'): string => `earshot.${client.cluster}.${to}`;
  const named = { ...client, name: client.brokerId };
  const { connection, isUp, close } = await subscribed(settings, named, timeoutMs, (connection) => {
    for (const to of client.isNode ? [client.brokerId] : [undefined, client.brokerId]) {
      connection.subscribe(subject(to), { callback: (error, message) => void (error || client.receive(message.data)) });
    }
    // Nobody receives this message. It reveals a lack of permission to publish now, which would otherwise look like an
    // empty cluster.
    connection.publish(subject(client.brokerId));
  });
  return {
    maxPacketBytes: Math.min(MAX_PACKET_BYTES, connection.info?.max_payload ?? MAX_PACKET_BYTES),
    send(to, packet) {
      if (!isUp() || connection.isClosed() || (socketOf(connection)?.writableLength ?? 0) > MAX_BUFFERED_BYTES) return;
      // Another server of the cluster may take less than the first one did.
      if (packet.length <= (connection.info?.max_payload ?? 0)) connection.publish(subject(to), packet);
    },
    close,
  };
}

async function end(connection: NatsConnection, isUp: boolean): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise((resolve) => {
    timer = setTimeout(resolve, FLUSH_TIMEOUT_MS);
  });
  if (isUp) await Promise.race([connection.flush().catch(() => {}), timeout]);
  clearTimeout(timer);
  const closing = connection.close();
  // The client leaves open a socket that is still waiting for its server, and waits for one that is full.
  socketOf(connection)?.destroy();
  await closing;
}
