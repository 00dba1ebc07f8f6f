import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { describe, expect, it } from 'vitest';
import type { BrokerStats } from '../../broker/index.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { inbox, pair, upTo } from '../pubsub/pair.js';
import { replicaIn, stage } from '../world/stage.js';
import { closedLater, connectedNode, PATIENTLY, portOf, runningBroker } from './running.js';

/** Relays one connection to a port, and counts what passes in each direction after the HTTP handshake. */
async function meteredRelay(port: number) {
  const chunks = { toNodes: [] as Buffer[], fromNodes: [] as Buffer[] };
  const relay = (from: Socket, to: Socket, seen: Buffer[]): void => {
    from.on('data', (chunk) => seen.push(chunk)).on('error', () => to.destroy());
    from.setNoDelay().pipe(to);
  };
  const server = createServer((node) => {
    const broker = connect(port, '127.0.0.1');
    relay(node, broker, chunks.fromNodes);
    relay(broker, node, chunks.toNodes);
  });
  await once(closedLater(server).listen(0, '127.0.0.1'), 'listening');
  return {
    url: `ws://127.0.0.1:${(server.address() as AddressInfo).port}`,
    bytes(direction: keyof typeof chunks): number {
      const all = Buffer.concat(chunks[direction]);
      return all.length - all.indexOf('\r\n\r\n') - 4;
    },
  };
}

function expectToAddUp({ messages, bytes }: BrokerStats): void {
  for (const { total, frames: _frames, ...kinds } of Object.values(messages)) expect(sumOf(kinds)).toBe(total);
  for (const { total, ...parts } of Object.values(bytes)) expect(sumOf(parts)).toBe(total);
}

function sumOf(counts: Record<string, number>): number {
  return Object.values(counts).reduce((sum, count) => sum + count, 0);
}

it.each(['toNodes', 'fromNodes'] as const)('bytes.%s.total is what passes through the socket', async (direction) => {
  const broker = await runningBroker({ tickMs: 5 });
  const relay = await meteredRelay(portOf(broker.url));
  const node = await connectedNode(relay.url);
  const heard = await inbox(node, 't');
  node.state('t', 'k', { x: 1 }, { note: 'hello' });
  await node.watch('t').ready;
  // One frame of each of WebSocket's three ways to give a length.
  for (const size of [1, 1000, 100_000]) {
    node.publish('t', {}, new Uint8Array(size));
    await node.flush();
  }
  await expect.poll(() => heard.messages.length, PATIENTLY).toBe(3);
  expect(relay.bytes(direction)).toBeGreaterThan(101_001);
  await expect.poll(() => relay.bytes(direction) - broker.stats().bytes[direction].total, { timeout: 5000 }).toBe(0);
  expectToAddUp(broker.stats());
});

it('counts each event and state change once on each hop', async () => {
  const { sim, writer, reader } = await pair({ brokers: 2 });
  await Promise.all([inbox(reader, 't'), inbox(reader, 't'), reader.watch('t').ready]);
  for (const _ of upTo(5)) writer.publish('t', {}, new Uint8Array(100));
  writer.publish('unheard', {});
  const state = writer.state('t', 'k', { x: 0, y: 0 });
  for (const x of [1, 2, 3]) {
    await sim.settle();
    state.set({ x });
  }
  await sim.settle();
  expect(sim.brokers[1].stats()).toMatchObject({ nodes: 1, peers: 1, states: 1, subscriptions: 2, watches: 1 });
  state.delete();
  await sim.settle();
  const [near, far] = sim.brokers.map((broker) => broker.stats());
  const counts = { enter: 1, update: 3, leave: 1, event: 5 };
  expect(near.messages).toMatchObject({ fromNodes: { ...counts, event: 6 }, toPeers: counts, toNodes: { total: 0 } });
  expect(far.messages).toMatchObject({ fromPeers: counts, toNodes: counts, fromNodes: { subscribe: 3 } });
  expect(far.bytes.toNodes.event).toBeGreaterThan(500);
});

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  async function played() {
    const { sim, host, guest } = await stage(engine);
    const door = host.spawn({ id: 'door', type: 'door', x: 0, y: 0, props: { open: false } });
    host.handle('door', 'open', () => door.set({ open: true }));
    await door.ready;
    const view = guest.view({ x: 0, y: 0, range: 10 });
    await view.ready;
    await replicaIn(view, 'door').call('open');
    host.broadcast('creak', door);
    door.destroy();
    await sim.settle();
    return sim.brokers.map((broker) => broker.stats());
  }

  it('calls, their answers and broadcasts have kinds of their own, and all kinds add up', async () => {
    const [near, far] = await played();
    expect(near.messages.fromNodes).toMatchObject({ call: 1, broadcast: 1, event: 0 });
    expect(far.messages.toNodes).toMatchObject({ call: 1, broadcast: 1, event: 0 });
    for (const stats of [near, far]) expectToAddUp(stats);
  });

  it('two brokers agree on what passed between them', async () => {
    const [near, far] = await played();
    expect(far.messages.fromPeers).toEqual(near.messages.toPeers);
    expect(far.bytes.fromPeers).toEqual(near.bytes.toPeers);
  });
});
