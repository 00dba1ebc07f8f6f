import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { seededRandom } from '../../testing/random.js';
import { rejectionOf, thrownBy } from '../support/failures.js';
import { cluster, upTo } from './cluster.js';

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  test('near gives the own masters and all within their halo, as objects move, change hands and end', async () => {
    const { sim, host, errors } = await cluster(engine, { brokers: 2 });
    const hosts = [await host(0, undefined, { halo: 8 }), await host(1, undefined, { halo: 15 })];
    const random = seededRandom(3);
    const place = () => ({ x: Math.round(random() * 120) - 60, y: Math.round(random() * 120) - 60 });
    const all = () => hosts.flatMap(({ world }) => [...world.masters.values()]);
    const within = (a, b, range) => Math.max(Math.abs(a.x - b.x), Math.abs(a.y - b.y)) <= range;
    const rows = (objects) => objects.map(({ id, x, y, owner }) => `${id} ${x} ${y} ${owner}`).sort();
    for (const round of upTo(8)) {
      for (const master of all()) {
        const dice = random();
        if (dice < 0.1) master.destroy();
        else if (dice < 0.3) void master.transfer(hosts.find(({ id }) => id !== master.owner).id);
        else if (dice < 0.7) master.move(place());
      }
      for (const i of upTo(6)) hosts[i % 2].world.spawn({ id: `${round}.${i}`, type: 'thing', ...place() });
      await sim.settle();
      for (const { world, id } of hosts) {
        const { halo } = world.hosts.get(id);
        const known = all().filter((object) => [...world.masters.values()].some((own) => within(own, object, halo)));
        const centre = place();
        expect(rows(world.near(0, 0, 1000))).toEqual(rows(known));
        expect(rows(world.near(centre.x, centre.y, 20))).toEqual(
          rows(known.filter((each) => within(each, centre, 20))),
        );
      }
    }
    expect(errors).toEqual([]);
  });
});

test('bad options of a host are refused by name', async () => {
  const { world } = await (await cluster('cached', { brokers: 1 })).join();
  expect(await rejectionOf(world.host({ hallo: 1 }))).toContain('did you mean "halo"?');
  expect(await rejectionOf(world.host({ halo: -1 }))).toContain('invalid-argument: host.halo');
  expect(await rejectionOf(world.host({ capacityBytesPerSecond: 0 }))).toContain('host.capacityBytesPerSecond');
  expect(thrownBy(() => world.near(0, 0, Number.NaN))).toContain('invalid-argument: near.range');
  expect(thrownBy(() => world.every(0, () => {}))).toContain('invalid-argument: every.periodMs');
});

test('a loop keeps its rate, outlives a step that throws, and ends with its node', async () => {
  const { sim, join, errors } = await cluster('cached', { brokers: 1 });
  const { node, world } = await join();
  let steps = 0;
  world.every(12.5, () => {
    if (++steps === 3) throw new Error('oops');
  });
  await sim.advance(1000);
  await node.close();
  await sim.advance(1000);
  expect([steps, errors]).toEqual([80, [expect.stringContaining('oops')]]);
});
