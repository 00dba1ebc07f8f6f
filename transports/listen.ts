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

/** `host:port` at which a listening server can be reached from this machine. */
export function authorityOf(server: Server): string {
  const { address, port } = server.address() as AddressInfo;
  if (address === '0.0.0.0' || address === '::') return `127.0.0.1:${port}`;
  return address.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;
}
