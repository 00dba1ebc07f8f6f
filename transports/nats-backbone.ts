import { connect, type NatsConnection } from '@nats-io/transport-node';
import type { Backbone, BackboneClient } from '../protocol/carrier.js';

const MAX_PACKET_BYTES = 1 << 18;
const FLUSH_TIMEOUT_MS = 500;

function credentialsOf({ username, password }: URL): { user?: string; pass?: string; token?: string } {
  if (username === '') return {};
  const user = decodeURIComponent(username);
  return password === '' ? { token: user } : { user, pass: decodeURIComponent(password) };
}

export async function open(urls: readonly URL[], client: BackboneClient, timeoutMs: number): Promise<Backbone> {
  const connection = await connect({
    servers: urls.map((url) => url.host),
    ...credentialsOf(urls[0]),
    name: `earshot-${client.brokerId}`,
    noEcho: true,
    timeout: timeoutMs,
    // By default the client gives up after ten tries, two seconds apart, and notices a dead server after minutes.
    maxReconnectAttempts: -1,
    ignoreAuthErrorAbort: true,
    reconnectTimeWait: 200,
    pingInterval: 5000,
  });
  const subject = (to = 'all'): string => `earshot.${client.cluster}.${to}`;
  for (const to of [undefined, client.brokerId]) {
    connection.subscribe(subject(to), { callback: (error, message) => void (error || client.receive(message.data)) });
  }
  void reportStatus(connection, client);
  try {
    await connection.flush();
  } catch (error) {
    await connection.close();
    throw error;
  }
  return {
    maxPacketBytes: Math.min(MAX_PACKET_BYTES, connection.info?.max_payload ?? MAX_PACKET_BYTES),
    send(to, packet) {
      if (!connection.isClosed()) connection.publish(subject(to), packet);
    },
    async close() {
      let timer: NodeJS.Timeout | undefined;
      const timeout = new Promise((resolve) => {
        timer = setTimeout(resolve, FLUSH_TIMEOUT_MS);
      });
      await Promise.race([connection.flush().catch(() => {}), timeout]);
      clearTimeout(timer);
      await connection.close();
    },
  };
}

async function reportStatus(connection: NatsConnection, client: BackboneClient): Promise<void> {
  for await (const { type } of connection.status()) {
    if (type === 'disconnect' || type === 'reconnect') client.status(type === 'reconnect');
  }
}
