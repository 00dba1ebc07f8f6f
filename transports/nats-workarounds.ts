// Works round faults in how the NATS client treats its servers. This uses its internals, which is why its version is pinned.
import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import type { NatsConnection } from '@nats-io/transport-node';

interface Internals {
  readonly options: { reconnect: boolean };
  readonly transport: { readonly socket?: Socket };
  readonly servers: { next(): unknown; getCurrentServer(): unknown; selectServer(): unknown };
}

const internalsOf = (connection: NatsConnection): Internals =>
  (connection as unknown as { protocol: Internals }).protocol;

export function socketOf(connection: NatsConnection): Socket | undefined {
  return internalsOf(connection).transport.socket;
}

/**
 * Turns on reconnection, which is left off for the first connection. With it on, the client waits out its timeout on a
 * server that has hung up, and loses the reason.
 */
export function reconnectFromNowOn(connection: NatsConnection): void {
  internalsOf(connection).options.reconnect = true;
}

/** The client would try first the server that it has just given up, and wait out its timeout on one that is frozen. */
export function preferOtherServers(connection: NatsConnection): void {
  const { servers } = internalsOf(connection);
  if (servers.next() === servers.getCurrentServer()) servers.selectServer();
}

/** For a server that is named by its address, the client would check the certificate against "localhost". */
export function checkDialledHost(
  this: { servername?: string; socket: Socket },
  host: string,
  certificate: PeerCertificate,
): Error | undefined {
  return checkServerIdentity(this.servername || this.socket.remoteAddress || host, certificate);
}

/** When a first connection times out, the client keeps its socket open, and with it the process. */
export async function leavingNoSocket<T>(connect: () => Promise<T>): Promise<T> {
  const attempt = new AsyncLocalStorage<Socket[]>();
  const sockets: Socket[] = [];
  const note = (message: unknown): void => void attempt.getStore()?.push((message as { socket: Socket }).socket);
  subscribe('net.client.socket', note);
  try {
    return await attempt.run(sockets, connect);
  } catch (error) {
    for (const socket of sockets) socket.destroy();
    throw error;
  } finally {
    unsubscribe('net.client.socket', note);
    attempt.disable();
  }
}
