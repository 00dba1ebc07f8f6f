// Works round faults in how the NATS client treats its sockets. This uses its internals, which is why its version is pinned.
import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import type { NatsConnection, ServerInfo } from '@nats-io/transport-node';

interface Internals {
  readonly protocol: { readonly transport: { readonly socket: Socket }; readonly info: ServerInfo };
}

export function socketOf(connection: NatsConnection): Socket {
  return (connection as unknown as Internals).protocol.transport.socket;
}

/** What the server last said of itself. The client hides that once the connection has closed. */
export function infoOf(connection: NatsConnection): ServerInfo {
  return (connection as unknown as Internals).protocol.info;
}

/**
 * Runs `connect`, and tells `opened` of each socket that it opens. The client has no way to give up an attempt, and when
 * one times out it keeps the socket open, and with it the process.
 */
export async function watchingSockets<T>(connect: () => Promise<T>, opened: (socket: Socket) => void): Promise<T> {
  const attempt = new AsyncLocalStorage<true>();
  const note = (message: unknown): void => attempt.getStore() && opened((message as { socket: Socket }).socket);
  subscribe('net.client.socket', note);
  try {
    return await attempt.run(true, connect);
  } finally {
    unsubscribe('net.client.socket', note);
    attempt.disable();
  }
}
