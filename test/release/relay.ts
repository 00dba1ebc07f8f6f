import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** Stands between a node and a broker on loopback. Cutting it is, to the cluster, the death of that node. */
export async function startRelay(brokerUrl: string) {
  const sockets: Socket[] = [];
  const toNode: Buffer[] = [];
  const server = createServer({ noDelay: true }, (node) => {
    const broker = connect({ host: '127.0.0.1', port: Number(new URL(brokerUrl).port), noDelay: true });
    sockets.push(node, broker);
    node.on('error', () => broker.destroy()).pipe(broker);
    broker.on('error', () => node.destroy()).pipe(node);
    broker.on('data', (bytes) => toNode.push(bytes));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `ws://127.0.0.1:${(server.address() as AddressInfo).port}`,
    hasDelivered: (text: string): boolean => Buffer.concat(toNode).includes(text),
    /** Keeps its port, so that a node which dials again cannot reach another test's server. */
    cut(): void {
      server.removeAllListeners('connection').on('connection', (socket) => socket.destroy());
      for (const socket of sockets) socket.destroy();
    },
    close(): void {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
