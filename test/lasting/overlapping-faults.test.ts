// Cases that take two faults, or one at just the wrong moment. test/bank/ looks for more.
import { describe, expect, it } from 'vitest';
import { CHEST, codeOf, game, NEW_CHARACTER } from './game.js';

const characters = { create: () => NEW_CHARACTER };

it('a save of what its standby adopted before brokers had answered the spawn has an unknown outcome', async () => {
  const { sim, host, stored } = game({ graceMs: 2000 });
  const [{ node, world }] = [await host(), await host()];
  await sim.advance(500);
  const outcome = codeOf(world.spawn(CHEST).save());
  await sim.advance(0);
  sim.stall(node);
  await sim.advance(300);
  sim.drop(node, 4000);
  sim.stall(node, false);
  await sim.advance(7000);
  expect([await outcome, stored('chest')?.props]).toEqual(['outcome-unknown', { gold: 10 }]);
});

it('a call with retry trades once, though its first run is still waiting for the objects', async () => {
  const { sim, host, hosts, join, stored } = game({ graceMs: 2000 });
  const [first, runs] = [await host(), []];
  await host();
  for (const id of 'ab') await first.world.spawn({ ...CHEST, id }).save();
  for (const { world, node } of hosts) {
    const pay = () => {
      const trade = world.transact(['a', 'b'], ([a, b]) => {
        a.set({ gold: a.props.gold - 1 });
        b.set({ gold: b.props.gold + 1 });
      });
      runs.push(codeOf(trade));
      return trade;
    };
    const payOnceCutOff = () => {
      sim.drop(node, 2500);
      return pay();
    };
    world.handle('chest', 'pay', node === first.node ? payOnceCutOff : pay, { retry: true });
  }
  await first.world.masters.get('a').transfer(hosts[1].id);
  const view = (await join({ broker: 2 })).world.view({ x: 0, y: 0, range: 9 });
  await sim.advance(1000);
  await view.objects.get('b').call('pay', 0, { timeoutMs: 20_000 });
  expect(await Promise.all(runs)).toEqual(['superseded', 'resolved']);
  expect([stored('a').props.gold, stored('b').props.gold]).toEqual([9, 11]);
});

it('the last save of a host that closes during a commit undoes nothing of the transaction', async () => {
  const { sim, store, host, stored } = game();
  const { node, world } = await host();
  const chest = world.spawn({ ...CHEST, private: { items: ['sword'] } });
  await chest.save();
  store.faults = { delayMs: 400 };
  const outcome = world.transact(['chest'], ([draft]) => {
    draft.move({ x: 7 });
    draft.pinned = true;
    draft.setPrivate({ items: [] });
  });
  await sim.advance(100);
  chest.set({ gold: 3 });
  chest.private.items.push('pebble');
  await Promise.all([node.close(), outcome]);
  expect(stored('chest')).toMatchObject({ x: 7, pinned: true, props: { gold: 3 }, private: { items: [] } });
});

it.each([1, 3, 4])('a tab hears that it is replaced, if only one host knows (seed %i)', async (seed) => {
  const { sim, host, player, mastersOf } = game({ seed, graceMs: 2000, failover: true });
  await host({ characters, broker: 0 });
  const first = await player('ann', { broker: 1 });
  await sim.advance(1000);
  const others = [await host({ characters, broker: 1 }), await host({ characters, broker: 1 })];
  await sim.advance(500);
  // The notice and the gossip are lost with the broker that was keeping them.
  for (const { node } of [first, ...others]) sim.drop(node, 1000);
  const second = await player('ann', { broker: 0 });
  await sim.advance(300);
  await sim.restart(sim.brokers[1]);
  await sim.advance(15_000);
  expect([first.heard, second.heard, mastersOf('ann').map(({ boundTo }) => boundTo)]).toEqual([
    ['replaced'],
    [],
    [second.id],
  ]);
});

describe.each(['main', 'second'])('with the old tab in the world %s', (world) => {
  async function oldTab() {
    const made = game({ graceMs: 2000, worlds: { main: {}, second: {} } });
    const old = await made.player('ann', { world });
    await made.sim.advance(500);
    const startHosts = async () => {
      for (const name of ['main', 'second']) await made.host({ characters, world: name });
      await made.sim.advance(3000);
    };
    const boundTo = () => made.mastersOf('ann').map((master) => master.boundTo);
    return { ...made, old, startHosts, boundTo };
  }

  it('the new one plays, though hosts see the old one later', async () => {
    const { sim, player, old, startHosts, boundTo } = await oldTab();
    sim.drop(old.node, 5000);
    await sim.advance(2500);
    const fresh = await player('ann');
    await startHosts();
    await sim.advance(8000);
    expect([old.heard, fresh.heard, boundTo()]).toEqual([['replaced'], [], [fresh.id]]);
  });

  it("the new one plays, though the brokers' clock has been set back", async () => {
    const { sim, player, old, startHosts, boundTo } = await oldTab();
    await old.node.close();
    sim.skew(sim.brokers[0], 3_600_000);
    await startHosts();
    const ahead = await player('ann', { world });
    await sim.advance(1000);
    sim.skew(sim.brokers[0], 0);
    await Promise.all(sim.brokers.map((broker) => sim.restart(broker)));
    await sim.advance(8000);
    const fresh = await player('ann');
    await sim.advance(4000);
    expect([ahead.heard, fresh.heard, boundTo()]).toEqual([['replaced'], [], [fresh.id]]);
  });
});

it("neither a logout nor a respawn waits for the brokers' clock, when that has been set back", async () => {
  const { sim, host, player, crash, mastersOf } = game({ graceMs: 2000 });
  const setUp = (world) => world.ensure('chest', () => CHEST, { respawnMs: 8000 });
  const start = () => host({ setUp, characters: { ...characters, lingerMs: 8000 } });
  sim.skew(sim.brokers[0], 3_600_000);
  const [first, ann] = [await start(), await player('ann')];
  await sim.advance(2000);
  mastersOf('chest')[0].destroy();
  await ann.node.close();
  await sim.advance(300);
  sim.skew(sim.brokers[0], 0);
  await Promise.all(sim.brokers.map((broker) => sim.restart(broker)));
  await start();
  await sim.advance(2000);
  crash(first);
  await sim.advance(3000);
  expect([mastersOf('ann').length, mastersOf('chest').length]).toEqual([1, 0]);
  await sim.advance(20_000);
  expect([mastersOf('ann').length, mastersOf('chest').length]).toEqual([0, 1]);
});
