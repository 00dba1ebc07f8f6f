import { expect, test, vi } from 'vitest';
import type { BackboneClient, OpenBackbone } from '../../broker/index.js';
import { rejectionOf, untyped } from '../support/failures.js';
import { freePort } from '../support/servers.js';
import { connectedNode, eventFrom, PATIENTLY, runningBroker } from './running.js';

/** Carries the smallest packets that a backbone may, between the brokers of this process. */
function inProcessBackbone() {
  const clients = new Set<BackboneClient>();
  const transport: OpenBackbone = async (client) => {
    clients.add(client);
    return {
      maxPacketBytes: 1024,
      send(to, packet) {
        for (const other of clients) if ((to ?? other.brokerId) === other.brokerId) setImmediate(other.receive, packet);
      },
      close: async () => void clients.delete(client),
    };
  };
  return { clients, transport };
}

test('brokers form a cluster over a backbone that is given as a function, and close it', async () => {
  const { clients, transport } = inProcessBackbone();
  const [a, b] = [await runningBroker({ transport }), await runningBroker({ transport })];
  const [writer, reader] = [await connectedNode(a.url), await connectedNode(b.url)];
  expect(await eventFrom(writer, reader)).toBe('hello');
  writer.state('t', 'long', {}, { text: 'x'.repeat(20_000) });
  const watch = reader.watch('t', {});
  await expect.poll(() => watch.items.get('long')?.data.text.length, PATIENTLY).toBe(20_000);
  await Promise.all([writer, reader].map((node) => node.close()));
  await Promise.all([a.close(), b.close()]);
  expect(clients.size).toBe(0);
});

test('it does not lift the rule on listening without auth', async () => {
  const transport = vi.fn();
  expect(await rejectionOf(runningBroker({ transport, host: '0.0.0.0' }))).toMatch(/^invalid-config: host: anyone/);
  expect(transport).not.toHaveBeenCalled();
});

test.each([
  () => Promise.reject(new Error('no route')),
  () => {
    throw new Error('no route');
  },
])('a function that fails is backbone-unreachable, and the port is given back', async (transport) => {
  const port = await freePort();
  expect(await rejectionOf(runningBroker({ port, transport }))).toBe(
    'backbone-unreachable: Cannot reach the backbone; the function given as transport failed (no route).',
  );
  await runningBroker({ port });
});

test.each([
  [{ send: undefined }, 'its send is undefined', 1],
  [{ close: 5 }, 'its close is 5', 0],
  [{ maxPacketBytes: 10 }, 'its maxPacketBytes is 10', 1],
  [{ maxPacketBytes: undefined }, 'its maxPacketBytes is undefined', 1],
])('a result with %j is no backbone, and is closed', async (flaw, problem, closes) => {
  const close = vi.fn();
  const transport = untyped(async () => ({ maxPacketBytes: 2000, send() {}, close, ...flaw }));
  expect(await rejectionOf(runningBroker({ transport }))).toMatch(
    new RegExp(`^invalid-config: transport: the function must give a backbone, .*; ${problem}$`),
  );
  expect(close).toHaveBeenCalledTimes(closes);
});

test('a function that returns nothing, or stands where a URL must, is refused', async () => {
  expect(await rejectionOf(runningBroker({ transport: untyped(() => {}) }))).toMatch(/; it gave undefined$/);
  const { transport } = inProcessBackbone();
  const ingest = [{ url: transport, subscribe: 'a/+', topic: 'a', attrs: [] }];
  for (const options of [{ transport: { urls: [transport], user: 'ann' } }, { transport, ingest }]) {
    expect(await rejectionOf(runningBroker(untyped(options)))).toMatch(
      /^invalid-config: .*expected a URL .* a function$/,
    );
  }
});
