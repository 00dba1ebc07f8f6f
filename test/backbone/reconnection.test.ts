// When a client dials again, in virtual time, over a path whose round trip is 40 ms.
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Deferred } from '../../base/deferred.js';
import { backboneSettings } from '../../transports/backbone-settings.js';
import type { ServerConnection } from '../../transports/servers/connection.js';
import { ReconnectingClient } from '../../transports/servers/reconnecting-client.js';
import { SizeLimit } from '../../transports/servers/size-limit.js';
import { systemClock } from '../../transports/system-clock.js';
import { upTo } from '../pubsub/pair.js';

const TRIP_MS = 40;
const clock = { ...systemClock, now: () => Date.now() };
const pass = (ms: number) => vi.advanceTimersByTimeAsync(ms);

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A stall holds answers back until it ends. A blackhole silences for good each connection that is open during it. */
async function connected() {
  let stall: Deferred | undefined;
  let isBlackhole = false;
  const connections = [];
  function open() {
    const closed = new Deferred<Error>();
    const connection = {
      otherServers: [],
      bytesRead: 0,
      isLost: isBlackhole,
      closed: closed.promise,
      abort() {
        connection.isLost = true;
        closed.resolve(new Error('closed'));
      },
      async ping() {
        await stall?.promise;
        await new Promise((resolve) => setTimeout(resolve, TRIP_MS));
        if (connection.isLost) throw await closed.promise;
        connection.bytesRead++;
      },
    };
    connections.push(connection);
    return connection;
  }
  async function dial(_: unknown, signal: AbortSignal) {
    const connection = open();
    signal.addEventListener('abort', connection.abort);
    await connection.ping().finally(() => signal.removeEventListener('abort', connection.abort));
    return connection as unknown as ServerConnection;
  }
  const settings = backboneSettings('mqtt://127.0.0.1', {}, (_, problem) => new Error(problem));
  const status = vi.fn();
  const client = new ReconnectingClient(
    { settings, dial, clock, silenceMs: 1000 },
    { status, prepare: (connection) => connection.ping().then(() => connection) },
  );
  await Promise.all([client.open(), pass(5000)]);
  return {
    client,
    isUp: () => status.mock.lastCall?.[0] ?? true,
    reset: () => connections.at(-1).abort(),
    async stall(ms: number) {
      stall = new Deferred();
      await pass(ms);
      stall.resolve();
    },
    async blackhole(ms: number) {
      isBlackhole = true;
      for (const connection of connections) connection.isLost = true;
      await pass(ms);
      isBlackhole = false;
    },
  };
}

test.for(upTo(5).map((step) => 2000 + 40 * step))('a connection outlasts a stall of %i ms', async (ms) => {
  const { client, stall, isUp } = await connected();
  const first = client.current;
  await stall(ms);
  await pass(1000);
  expect([isUp(), client.current === first]).toEqual([true, true]);
});

test('a handshake that a stall held up does not slow the return from the next cut', async () => {
  const { reset, stall, blackhole, isUp } = await connected();
  reset();
  await stall(2000);
  await pass(5000);
  await blackhole(2500);
  await pass(600);
  expect(isUp()).toBe(true);
});

test('a cut just after a handshake does not hold up the next attempt', async () => {
  const { reset, blackhole, isUp } = await connected();
  reset();
  await pass(1.5 * TRIP_MS);
  await blackhole(2000);
  await pass(600);
  expect(isUp()).toBe(true);
});

test('packets stay large when a cut takes the echo of a size that has passed before', async () => {
  const limits = new Set<number>();
  let losses = 0;
  const carries = async () => {
    limits.add(limit.bytes);
    return losses-- <= 0;
  };
  const limit = new SizeLimit(clock, 100_000, { carries, lowered: () => {} });
  limit.sent(50_000);
  await pass(4000);
  losses = 1;
  limit.sent(50_000);
  await pass(1000);
  expect([...limits]).toEqual([100_000]);
});
