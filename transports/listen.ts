// Opens a server's port, and tells the address at which it can be reached.
import type { AddressInfo, Server } from 'node:net';
import { EarshotError } from '../base/errors.js';

/** Listens, or fails with one plain sentence. */
export function listen(server: Server, host: string, port: number): Promise<void> {
  return new Promise((resolve, reject) => {
    const done = (): void => {
      server.off('error', fail);
      resolve();
    };
    const fail = (cause: NodeJS.ErrnoException): void => {
      server.off('listening', done);
      reject(
        cause.code === 'EADDRINUSE'
          ? new EarshotError('port-in-use', `Port ${port} on ${host} is already in use; choose another port.`, {
              cause,
            })
          : new EarshotError('listen-failed', `Cannot listen on ${host} port ${port} (${cause.message}).`, { cause }),
      );
    };
    server.once('error', fail).once('listening', done).listen({ host, port, backlog: 4096 });
  });
}

/** Whether a server listens on every address of its machine, and so cannot tell by which others reach it. */
function listensEverywhere(server: Server): boolean {
  const { address } = (server.address() ?? {}) as Partial<AddressInfo>;
  return address === '0.0.0.0' || address === '::';
}

/** `host:port` at which a listening server can be reached from this machine. */
export function authorityOf(server: Server): string {
  const { address, port } = server.address() as AddressInfo;
  if (listensEverywhere(server)) return `127.0.0.1:${port}`;
  return address.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;
}

/** A URL made with `authorityOf`, with 0.0.0.0 in place of the loopback address that stands for every address. */
export function asBound(url: string, server: Server): string {
  return listensEverywhere(server) ? url.replace('127.0.0.1', '0.0.0.0') : url;
}
