// A backbone with no server: brokers on one machine send datagrams straight to one another. Datagrams may be lost or
// reordered, which brokers put right by themselves. Any program on the machine can speak on it.
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import type { OpenBackbone } from 'earshot/plugins';

const LOOPBACK = '127.0.0.1';
/** With its header, that is within the least limit of a datagram on common systems, 9,216 bytes. */
const MAX_PACKET_BYTES = 8192;
/** Stands in a header for the whole cluster. No broker's id has this character. */
const EVERYONE = '*';

/** With port 0, the system picks a free one. */
export async function bindUdp(port: number): Promise<Socket> {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 20 });
  await once(socket.bind(port, LOOPBACK), 'listening');
  return socket;
}

/**
 * One broker's end, which closes `socket` when the broker closes. `ports` are those of the whole cluster.
 * A datagram is the line `CLUSTER FROM TO`, and then the packet.
 */
export function udpBackbone(socket: Socket, ports: readonly number[]): OpenBackbone {
  return async (client) => {
    const portsById = new Map<string, number>();
    let isOpen = true;
    socket.on('message', (datagram, { port }) => {
      const headerEnd = datagram.indexOf('\n');
      const [cluster, from, to] = datagram.toString('latin1', 0, headerEnd).split(' ');
      if (cluster !== client.cluster || !ports.includes(port)) return;
      portsById.set(from, port);
      if (to === EVERYONE || to === client.brokerId) client.receive(datagram.subarray(headerEnd + 1));
    });
    return {
      maxPacketBytes: MAX_PACKET_BYTES,
      send(to = EVERYONE, packet) {
        if (!isOpen) return;
        const header = Buffer.from(`${client.cluster} ${client.brokerId} ${to}\n`);
        const known = portsById.get(to);
        // A datagram that cannot be sent is only one more that is lost.
        for (const port of known ? [known] : ports) socket.send([header, packet], port, LOOPBACK, () => {});
      },
      async close() {
        isOpen = false;
        // A send waits a turn for its address to be looked up, and the last ones are the broker's goodbye.
        await new Promise(setImmediate);
        await once(socket.close(), 'close');
      },
    };
  };
}
