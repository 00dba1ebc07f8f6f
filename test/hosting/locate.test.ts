import { describe, expect, it } from 'vitest';
import { locate } from '../../client-sdk/rpc/locate.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { cluster, THING, tablesLeft, upTo } from './cluster.js';
import { clientOf } from './internals.js';

const find = ({ world }, ids: string[]) => {
  const client = clientOf(world);
  return client.clock.awaited(locate(client, 'main', ids));
};

/** Asks without pause, and keeps each change of owner that it is told of. */
function trail(asker, id: string) {
  const [client, owners] = [clientOf(asker.world), []];
  let isStopped = false;
  const done = (async () => {
    while (!isStopped) {
      const owner = (await locate(client, 'main', [id]))[0]?.address.owner;
      if (owners.length === 0 || owners.at(-1) !== owner) owners.push(owner);
    }
    return owners;
  })();
  return () => {
    isStopped = true;
    return client.clock.awaited(done);
  };
}

it.each(ENGINE_NAMES)('finds an object as soon as it is ready, and not once it has gone, under %s', async (engine) => {
  const { host, join, errors } = await cluster(engine);
  const [owner, asker] = [await host(0), await join(1)];
  for (const id of ['named', undefined, '"\0🦊']) {
    const master = owner.world.spawn({ ...THING, id, survive: true });
    await master.ready;
    const found = { type: 'thing', address: master.authority.address };
    expect(await find(asker, ['nobody', master.id, master.id])).toEqual([undefined, found, found]);
    master.destroy();
    await owner.node.flush();
    expect(await find(asker, [master.id])).toEqual([undefined]);
  }
  await expect(find(asker, ['x'.repeat(100_000)])).rejects.toThrow(/maxTextLength/);
  expect([await find(asker, []), errors]).toEqual([[], []]);
});

it.each([{}, { maxHeldBytes: 3_000_000, maxDataBytes: 1000 }])(
  'takes any number of ids, with limits %j',
  async (limits) => {
    const { sim, host, join, errors } = await cluster('cached', { limits });
    const [hosts, asker] = [[await host(0), await host(1)], await join(2)];
    const ids = upTo(3000).map((n) => String(n).padEnd(n % 100 === 0 ? 900 : 0, '.'));
    for (const n of upTo(300)) hosts[n % 2].world.spawn({ ...THING, id: ids[10 * n] });
    await sim.settle();
    const owners = (await find(asker, ids)).map((location) => location?.address.owner);
    expect([owners, errors]).toEqual([ids.map((_, n) => (n % 10 === 0 ? hosts[(n / 10) % 2].id : undefined)), []]);
  },
);

describe.each(['A', undefined])('never misses an object with the id %s', (id) => {
  it.each([1, 2, 3])('that goes from host to host (seed %i)', async (seed) => {
    const { host, join } = await cluster('cached', { seed, delayMs: [1, 40], tickMs: 10 });
    const hosts = [await host(0), await host(1), await host(2)];
    const master = hosts[0].world.spawn({ ...THING, id });
    await master.ready;
    const stops = [trail(await join(0), master.id), trail(await join(1), master.id), trail(await join(2), master.id)];
    for (const n of upTo(30)) await hosts[n % 3].world.masters.get(master.id).transfer(hosts[(n + 1) % 3].id);
    for (const stop of stops) {
      const owners = await stop();
      expect([owners.includes(undefined), owners.length > 15]).toEqual([false, true]);
    }
  });

  it.each([0, 1, 2])('whose owner fails over from broker %i', async (at) => {
    const { sim, host, join } = await cluster('cached', { failover: true });
    const owner = await host(at);
    const master = owner.world.spawn({ ...THING, id });
    await master.ready;
    const stop = trail(await join((at + 2) % 3), master.id);
    sim.freeze(sim.brokers[at]);
    await sim.advance(15_000);
    expect(await stop()).toEqual([owner.id]);
  });

  it.each([0, 1, 2])('that is adopted when broker %i crashes with its owner', async (at) => {
    const { sim, host, join } = await cluster('cached');
    const [owner, standby] = [await host(at), await host((at + 1) % 3)];
    const master = owner.world.spawn({ ...THING, id, survive: true });
    await sim.settle();
    const stop = trail(await join((at + 2) % 3), master.id);
    await sim.advance(500);
    sim.crash(sim.brokers[at]);
    sim.crash(owner.node);
    await sim.advance(15_000);
    expect(await stop()).toEqual([owner.id, standby.id]);
  });
});

it("says that a crashed broker's object has gone after graceMs, and does not wait so long about another id", async () => {
  const { sim, host, join } = await cluster('cached');
  const [owner, asker] = [await host(0), await join(1)];
  await owner.world.spawn(THING).ready;
  const [{ graceMs }, crashMs] = [clientOf(asker.world), sim.now];
  sim.crash(sim.brokers[0]);
  expect([await find(asker, ['B']), sim.now - crashMs < graceMs / 2]).toEqual([[undefined], true]);
  expect([await find(asker, ['A']), sim.now - crashMs > graceMs / 2]).toEqual([[undefined], true]);
});

it('is charged to the rate of messages, rejects when the node closes, and leaves nothing behind', async () => {
  const { sim, join, errors } = await cluster('cached', { limits: { maxMessagesPerSecond: 200, burstMs: 1000 } });
  const asker = await join(0);
  const [ids, sinceMs] = [upTo(8000).map(String), sim.now];
  await find(asker, ids);
  expect([sim.now - sinceMs > 3500, errors[0]]).toEqual([true, expect.stringMatching(/maxMessagesPerSecond/)]);
  const cut = find(asker, ids).catch(({ code }) => code);
  await asker.node.close();
  await sim.advance(20_000);
  expect([await cut, tablesLeft(sim)]).toEqual(['closed', []]);
});
