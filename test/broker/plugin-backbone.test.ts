import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { checkedBackbone } from '../../broker/config/plugin-backbone.js';
import type { BackboneClient, OpenBackbone } from '../../broker/index.js';
import { systemClock } from '../../transports/system-clock.js';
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

describe('a backbone that misbehaves', () => {
  const never = () => new Promise<never>(() => {});
  const sound = { maxPacketBytes: 2000, send() {}, async close() {} };

  function opening(transport) {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const [log, client] = [{ error: vi.fn() }, { cluster: 'c', brokerId: 'b', receive: vi.fn(), status() {} }];
    const reasons = () => log.error.mock.calls.map(([{ reason }]) => reason);
    return { client, reasons, opened: checkedBackbone(transport, systemClock, untyped(log))(client) };
  }

  test.each([
    () => {
      throw new Error('no route');
    },
    () => Promise.reject(new Error('no route')),
  ])('in send loses that packet, and is logged once', async (send) => {
    const { opened, reasons } = opening(async () => ({ ...sound, send }));
    const backbone = await opened;
    for (const to of ['a', undefined]) backbone.send(to, Uint8Array.of(1));
    await vi.advanceTimersByTimeAsync(0);
    expect(reasons()).toEqual(['no route']);
  });

  test('by bringing something other than bytes is told so', async () => {
    const { opened, reasons, client } = opening(async ({ receive }) => {
      for (const packet of [new ArrayBuffer(1), Uint8Array.of(1)]) receive(packet);
      return sound;
    });
    await opened;
    expect(reasons()).toEqual(['receive takes a Uint8Array, but was given a ArrayBuffer']);
    expect(client.receive.mock.calls).toEqual([[Uint8Array.of(1)]]);
  });

  test('by opening too late is given up, and closed', async () => {
    const close = vi.fn();
    const { opened } = opening(() => new Promise((resolve) => setTimeout(resolve, 11_000, { ...sound, close })));
    const failure = rejectionOf(opened);
    await vi.advanceTimersByTimeAsync(11_000);
    expect(await failure).toMatch(/^backbone-unreachable: .*it has not finished in 10 s/);
    expect(close).toHaveBeenCalledOnce();
  });

  test('by never closing does not hold up its broker', async () => {
    const { opened, reasons } = opening(async () => ({ ...sound, close: never }));
    const closed = (await opened).close();
    await vi.advanceTimersByTimeAsync(3000);
    await closed;
    expect(reasons()).toEqual(['it has not finished in 3 s']);
  });
});
