import { describe, expect, it } from 'vitest';
import { EVICTION_TOKEN } from '../../protocol/ownership/transfer.js';
import { attrField } from '../../protocol/pubsub/fields.js';
import { GENERATION, LINEAGE } from '../../protocol/world/object-attrs.js';
import { cluster, upTo } from './cluster.js';
import { enter, mastersOf } from './internals.js';

const squat = (id: string) => ({ id, type: 'squatter', x: 0, y: 0 });
const outcomeOf = ({ ready }) =>
  ready.then(
    () => 'granted',
    ({ code }) => code,
  );
/** Enough for each broker to be the home of some. */
const IDS = upTo(9).map((n) => `user ${n}`);

function losses(masters): string[] {
  const reasons = [];
  for (const master of masters) master.on('lost', (reason) => reasons.push(reason));
  return reasons;
}

const typesIn = ({ objects }) => IDS.map((id) => objects.get(id)?.type);
const all = (value) => IDS.map(() => value);

describe.each([0, 1])('with the other node at broker %i', (at) => {
  it("a host's character takes its id from a player, whatever that has claimed with", async () => {
    const { sim, host, join, errors } = await cluster('cached');
    const [server, player] = [await host(0), await join(at)];
    const view = (await join(2)).world.view({ x: 0, y: 0, range: 5 });
    const squatters = IDS.map((id) => player.world.spawn(squat(id)));
    for (const { authority } of squatters.slice(4)) authority.setFields([attrField(GENERATION, 2 ** 40)]);
    const lost = losses(squatters);
    await sim.settle();
    expect(await Promise.all(IDS.map((id) => outcomeOf(enter(server.world, { id }))))).toEqual(all('granted'));
    await sim.settle();
    expect([lost, typesIn(view), errors]).toEqual([all('superseded'), all('hero'), []]);
  });

  it('it takes none from a host, even one that spawned before it became one, and has changed broker', async () => {
    const { sim, host, join } = await cluster('cached', { failover: true });
    const [server, other] = [await host(2), await join(at)];
    const lost = losses(IDS.map((id) => other.world.spawn(squat(id))));
    await sim.settle();
    await other.world.host();
    const tryAll = () => Promise.all(IDS.map((id) => outcomeOf(enter(server.world, { id }))));
    expect(await tryAll()).toEqual(all('id-taken'));
    sim.crash(sim.brokers[at]);
    await sim.advance(10_000);
    expect([await tryAll(), lost]).toEqual([all('id-taken'), []]);
  });

  it("neither takeover nor another host's login takes a character", async () => {
    const { sim, host, join } = await cluster('cached');
    const [server, rival, player] = [await host(0), await host(at), await join(at)];
    const lost = losses(IDS.map((id) => enter(server.world, { id })));
    await sim.settle();
    for (const claim of [
      (id) => player.world.spawn({ ...squat(id), takeover: true }),
      (id) => rival.world.spawn({ ...squat(id), takeover: true }),
      (id) => enter(rival.world, { id }, 1),
    ])
      expect(await Promise.all(IDS.map((id) => outcomeOf(claim(id))))).toEqual(all('id-taken'));
    expect(lost).toEqual([]);
  });
});

it('a node that is not a host of that world can neither evict nor pose as a character', async () => {
  const { sim, join } = await cluster('cached');
  const [victim, player] = [await join(0), await join(1)];
  await (await player.node.join('elsewhere')).host();
  await victim.world.spawn(squat('ann')).ready;
  const evicting = mastersOf(player.world).claim({
    key: 'ann',
    pose: [0, 0, 0, 0],
    fields: [attrField('type', 'hero')],
    claim: { token: EVICTION_TOKEN },
  });
  expect(await outcomeOf(evicting.claim)).toBe('id-taken');
  expect(await outcomeOf(enter(player.world, { id: 'bob' }, 9, {}))).toBe('forbidden');
  const disguised = player.world.spawn(squat('eve'));
  const lost = losses([disguised]);
  await disguised.ready;
  disguised.authority.setFields([attrField(LINEAGE, 'user:eve')]);
  await sim.settle();
  expect(lost).toEqual(['forbidden']);
});

it('a character keeps its id from a player who was granted it later, across a partition', async () => {
  const { sim, host, join } = await cluster('cached');
  const [server, player] = [await host(0), await join(1)];
  const heroes = losses(IDS.map((id) => enter(server.world, { id })));
  const view = player.world.view({ x: 0, y: 0, range: 5 });
  await sim.settle();
  sim.partition(sim.brokers[1]);
  await sim.advance(15_000);
  const squatters = losses(IDS.map((id) => player.world.spawn(squat(id))));
  await sim.settle();
  expect(typesIn(view)).toEqual(all('squatter'));
  sim.partition();
  await sim.advance(10_000);
  expect([heroes, squatters, typesIn(view)]).toEqual([[], all('superseded'), all('hero')]);
});
