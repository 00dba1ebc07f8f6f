import { expect, test } from 'vitest';
import type { BackboneClient, OpenBackbone } from '../../broker/index.js';
import { openOverBackbone } from '../../client-sdk/over-backbone.js';
import { systemClock } from '../../transports/system-clock.js';
import { closedLater, connectedNode, eventFrom, metricsOf } from '../broker/running.js';
import { capturedLog, loggingBroker, traffic, until } from './cluster.js';

/** It says that it carries 64 KiB, and loses whatever `fault.isLost` picks. */
function faultyBackbone() {
  const clients = new Set<BackboneClient>();
  const fault = { isLost: (_from: BackboneClient, _packet: Uint8Array) => false };
  const transport: OpenBackbone = async (client) => {
    clients.add(client);
    return {
      maxPacketBytes: 1 << 16,
      send(to, packet) {
        if (fault.isLost(client, packet)) return;
        for (const other of clients)
          if (to ? to === other.brokerId : !other.isNode) setImmediate(other.receive, packet);
      },
      close: async () => void clients.delete(client),
    };
  };
  return { clients, fault, transport };
}

test('a link to a peer that does not hear this broker shows in the log and the metrics, until it moves', async () => {
  const log = capturedLog();
  const { clients, fault, transport } = faultyBackbone();
  const brokers = [await loggingBroker(transport), await loggingBroker(transport)];
  const { send, arrives } = await traffic(await Promise.all(brokers.map(({ url }) => connectedNode(url))));
  fault.isLost = (from) => from === [...clients][0];
  send(1, 10);
  await until(() => metricsOf(brokers[0])).toMatchObject({ earshot_stuck_links: 1, earshot_silent_peers: 0 });
  expect(log()).toMatch(/a link is stuck: the other end hears nothing from this broker/);
  fault.isLost = () => false;
  await arrives();
  await until(() => metricsOf(brokers[0])).toMatchObject({ earshot_stuck_links: 0, earshot_link_stalls_total: 1 });
});

test('a link and a tunnel whose large packets are lost say so, and start afresh', async () => {
  const log = capturedLog();
  const { fault, transport } = faultyBackbone();
  const first = await loggingBroker(transport, { graceMs: 5000 });
  const server = closedLater(await openOverBackbone(transport, 'earshot', systemClock, {}));
  const second = await loggingBroker(transport, { graceMs: 5000 });
  const [writer, reader] = await Promise.all([first, second].map(({ url }) => connectedNode(url)));
  await reader.subscribe('large', {}, () => {});
  let gaps = 0;
  reader.on('gap', () => gaps++);
  fault.isLost = (_, packet) => packet.length > 10_000;
  writer.publish('large', {}, 'x'.repeat(20_000));
  server.publish('unwanted', {}, 'x'.repeat(20_000));
  await until(log).toMatch(/"peer":.*a link is stuck: small packets pass, but one to the other end .*maxPacketBytes/);
  await until(log).toMatch(/"tunnel":.*a link is stuck: small packets pass, but one from the other end/);
  await until(log).toMatch(/"tunnel":.*starts afresh/);
  await until(() => gaps).toBeGreaterThan(0);
  expect(await eventFrom(writer, reader)).toBe('hello');
  expect((await metricsOf(first)).earshot_link_stalls_total).toBeGreaterThanOrEqual(2);
});
