import { once } from 'node:events';
import { type AddressInfo, createServer, connect as dial, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type BrokerOptions, startBroker } from '../../broker/index.js';
import { connect, type Node } from '../../client-sdk/index.js';
import type { TrialTestbed } from '../../testing/conformance/testbed.js';

/** A TCP relay on loopback in front of a server. It can cut its connections, and keeps what the server sent. */
export async function startRelay(url: string) {
  const target = new URL(url);
  const sockets = new Set<Socket>();
  const received: Buffer[] = [];
  let downUntil = 0;
  let isFrozen = false;
  const server = createServer({ noDelay: true }, (near) => {
    if (Date.now() < downUntil) return void near.destroy();
    const far = dial({ host: '127.0.0.1', port: Number(target.port), noDelay: true });
    far.on('data', (bytes) => received.push(bytes));
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on('error', () => {}).on('data', (bytes) => isFrozen || to.write(bytes));
      from.on('close', () => sockets.delete(from) && !isFrozen && to.end());
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = (forMs = 0) => {
    downUntil = Date.now() + forMs;
    for (const socket of sockets) socket.destroy();
  };
  return {
    url: `${target.protocol}//127.0.0.1:${(server.address() as AddressInfo).port}`,
    received: () => Buffer.concat(received),
    sockets,
    cut,
    /** Swallows everything from now on, with no end of connection. */
    freeze() {
      isFrozen = true;
    },
    async close() {
      cut(60_000);
      await once(server.close(), 'close');
    },
  };
}

/** With `isOverBackbone`, nodes reach the backbone in place of the broker that is asked for. */
export async function realStage(count: number, options: BrokerOptions, isOverBackbone = false): Promise<TrialTestbed> {
  const brokers = [];
  while (brokers.length < count) brokers.push(await startBroker({ port: 0, logLevel: 'error', ...options }));
  const relays = new Map<Node, Awaited<ReturnType<typeof startRelay>>>();
  return {
    async connect(broker) {
      const relay = await startRelay(isOverBackbone ? options.transport : brokers[broker].url);
      const node = await connect(relay.url);
      relays.set(node, relay);
      return node;
    },
    wait: (ms) => sleep(ms),
    drop: (node, forMs) => relays.get(node).cut(forMs),
    stats: () => brokers.map((broker) => broker.stats()),
    async close() {
      await Promise.all([...relays.keys()].map((node) => node.close()));
      await Promise.all([...relays.values(), ...brokers].map((each) => each.close()));
    },
  };
}
