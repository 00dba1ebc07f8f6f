// Requests that a load balancer spreads over several brokers.
import { expect, it } from 'vitest';
import { LIVE } from './described.js';
import { httpSim } from './sim-client.js';

const A = '/v1/states/vans/a';
const at = (broker: number, n = 0, ttlMs?: number) => ({ broker, body: { attrs: { n }, ttlMs } });

it('shows PUTs at one broker after another as updates of one state', async () => {
  const { sim, ask } = await httpSim({ brokers: 3 });
  const stream = await ask('GET', '/v1/states/vans', { broker: 2, headers: LIVE });
  for (let n = 0; n < 6; n++) {
    expect((await ask('PUT', A, at(n % 3, n))).status).toBe(200);
    await sim.advance(200);
  }
  expect(
    (await ask('PUT', A, { broker: 1, body: { data: { text: 'x'.repeat(600_000), more: 'x'.repeat(600_000) } } }))
      .status,
  ).toBe(413);
  expect([(await ask('DELETE', A, at(1))).status, (await ask('DELETE', A, at(2))).status]).toEqual([204, 404]);
  await sim.settle();
  const told = stream.messages.map(([name, { attrs }]) => `${name} ${attrs?.n ?? ''}`);
  expect(told).toEqual(['ready ', 'enter 0', 'update 1', 'update 2', 'update 3', 'update 4', 'update 5', 'leave 5']);
});

it('takes the first PUTs of one key at three brokers at once', async () => {
  const { sim, send, list } = await httpSim({ brokers: 3 });
  const answers = [0, 1, 2].map((broker) => send('PUT', A, at(broker, broker)));
  await sim.advance(1000);
  expect(answers.map(({ summary }) => summary)).toEqual(['200', '200', '200']);
  expect(await list('vans')).toEqual({ a: { n: expect.any(Number) } });
});

it('hands states over in a drain, with the time that they have left, and ends streams', async () => {
  const { sim, ask, send, list } = await httpSim({ brokers: 3 });
  for (let n = 0; n < 100; n++) send('PUT', `/v1/states/vans/${n}`, at(0, n, 20_000));
  const stream = await ask('GET', '/v1/events/news');
  await sim.advance(10_000);
  const startMs = sim.now;
  const drained = sim.drain(sim.brokers[0]);
  const during = [send('PUT', '/v1/states/vans/1', at(1, -1, 60_000)), send('DELETE', '/v1/states/vans/2', at(2))];
  await drained;
  expect(sim.now - startMs).toBeLessThan(1000);
  expect(stream.messages.at(-1)).toMatchObject(['end', { error: { code: 'closed' } }]);
  await sim.advance(8000);
  expect(during.map(({ summary }) => summary)).toEqual(['200', '204']);
  const vans = await list('vans', at(1));
  expect([Object.keys(vans).length, vans[0], vans[1], vans[2]]).toEqual([99, { n: 0 }, { n: -1 }, undefined]);
  await sim.advance(2000);
  expect(await list('vans', at(2))).toEqual({ 1: { n: -1 } });
});

it("asks to try again while a dead broker's key is still taken, and then takes it", async () => {
  const { sim, ask, list } = await httpSim({ brokers: 3 });
  await ask('PUT', A, at(0));
  const stream = await ask('GET', '/v1/events/news', at(1));
  sim.crash(sim.brokers[0]);
  const [startMs, statuses] = [sim.now, new Set()];
  while (!statuses.has(200) && sim.now - startMs < 7000) {
    statuses.add((await ask('PUT', A, at(1, 1))).status);
    await sim.advance(500);
  }
  expect(statuses).toEqual(new Set([503, 200]));
  expect(await list('vans', at(2))).toEqual({ a: { n: 1 } });
  expect(stream.names).toEqual(['ready', 'gap']);
});

it('does not make a write that has waited at a frozen broker', async () => {
  const { sim, ask, list } = await httpSim({ brokers: 2 });
  await ask('PUT', A, at(0));
  await ask('PUT', A, at(1, 1));
  sim.freeze(sim.brokers[0]);
  expect((await ask('PUT', A, at(1, 2))).summary).toMatch(/^503 outcome-unknown/);
  await sim.advance(2000);
  sim.freeze(sim.brokers[0], false);
  await sim.settle();
  expect(await list('vans', at(1))).toEqual({ a: { n: 1 } });
});

it("leaves the routes' nodes where they are in a rebalance", async () => {
  const { sim, ask, list } = await httpSim({ brokers: 2 });
  for (let n = 0; n < 6; n++) await ask('PUT', `/v1/states/vans/${n}`, { body: {}, source: `203.0.113.${n}` });
  await sim.brokers[0].rebalance();
  expect(sim.brokers[0].stats()).toMatchObject({ nodes: 6, nodesSentAway: 0 });
  expect(Object.keys(await list('vans', at(1)))).toHaveLength(6);
});

it('keeps the limits of each address apart, in forwarded writes and in a drain', async () => {
  const limits = { maxStates: 2, maxMessagesPerSecond: 30, burstMs: 1000 };
  const { sim, ask, list } = await httpSim({ brokers: 2, limits });
  const put = async (key: string, broker: number, source?: string) =>
    (await ask('PUT', `/v1/states/vans/${key}`, { ...at(broker), source })).status;
  for (const [n, key] of [...'abcdef'].entries()) expect(await put(key, 0, `203.0.113.${n >> 1}`)).toBe(200);
  expect(await put('a', 1, '203.0.113.1')).toBe(200);
  // This machine's own callers use up their rate, which is no concern of another address.
  while ((await ask('POST', '/v1/events/news', { body: '{' })).status !== 429);
  for (let n = 0; n < 3; n++) expect(await put('c', 1, '203.0.113.1')).toBe(200);
  await sim.drain(sim.brokers[0]);
  await sim.advance(2000);
  expect(Object.keys(await list('vans', at(1))).sort()).toEqual([...'abcdef']);
});
