import { expect, test } from 'vitest';
import { HaloCell } from '../../broker/state/halo-grid.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { diceFrom } from '../../testing/conformance/dice.js';
import { cluster, upTo } from './cluster.js';

const isWithin = (a, b, range) => Math.max(Math.abs(a.x - b.x), Math.abs(a.y - b.y)) <= range;
const shown = (objects) => objects.map(({ id, x, y }) => `${id} ${x} ${y}`).sort();
const replicasOf = ({ world, id }) => world.near(0, 0, 1e13).filter(({ owner }) => owner !== id);

test('a crowded cell knows whether any master is near a point', () => {
  const dice = diceFrom(1);
  for (const range of [16, 20, 31, 2, 0]) {
    // The masters lie along a diagonal, so two corners of their bounds are empty.
    const masters = upTo(30).map((i) => ({ x: i, y: Math.abs((range & 4 ? 29 : 0) - i) + dice.below(3) }));
    const cell = new HaloCell(0, masters[0]);
    for (const master of masters.slice(1)) cell.add(master);
    for (const _ of upTo(4)) {
      cell.delete(masters.splice(dice.below(masters.length), 1)[0]);
      const points = upTo(500).map(() => ({ x: dice.below(100) - 35, y: dice.below(100) - 35 }));
      const isDue = (point) => masters.some((master) => isWithin(master, point, range));
      expect(points.filter((point) => cell.isNear(point.x, point.y, range) !== isDue(point))).toEqual([]);
    }
  }
});

test.each([
  ['sparse', 400, 1],
  ['dense', 40, 2],
])('a halo round %s masters stays exact, whether few or many move', async (_, spread, brokers) => {
  const { sim, host, join, errors } = await cluster('cached', { brokers });
  const [here, there, dice] = [await host(0, undefined, { halo: 10 }), await join(brokers - 1), diceFrom(spread)];
  const spot = (side) => ({ x: dice.below(side) - side / 2, y: dice.below(side) - side / 2 });
  const spawn = () => here.world.spawn({ type: 'npc', ...spot(spread) });
  const masters = upTo(150).map(spawn);
  const others = upTo(150).map(() => there.world.spawn({ type: 'npc', ...spot(spread + 60) }));
  for (const round of upTo(30)) {
    const halo = round < 15 ? 10 : 14;
    for (const master of round % 10 === 9 ? masters : [dice.of(masters), dice.of(masters)]) {
      // What is near a master may go far away in the same tick as the master does.
      if (dice.chance(0.5)) others.find((other) => isWithin(other, master, halo))?.move({ x: 5000 + round });
      master.move(dice.chance(0.5) ? spot(spread + 60) : { x: master.x + 3 });
    }
    dice.of(others).move(spot(spread));
    if (dice.chance(0.5)) masters.splice(dice.below(masters.length), 1, spawn())[0].destroy();
    if (round === 15) void here.world.host({ halo });
    await sim.advance(300);
    const due = others.filter((other) => masters.some((master) => isWithin(master, other, halo)));
    expect(shown(replicasOf(here))).toEqual(shown(due));
  }
  expect(errors).toEqual([]);
});

test.each(upTo(Number(process.env.SEEDS ?? 2)))(
  'two halos stay exact through transfers, drops and restarts, at any distance (seed %i)',
  async (seed) => {
    const engine = ENGINE_NAMES[seed % ENGINE_NAMES.length];
    const { sim, errors } = await cluster(engine, { seed, brokers: 2, logLevel: 'silent' });
    const dice = diceFrom(seed + 1);
    const halo = dice.of([1, 8, 10, 1000]);
    const hosts = [];
    for (const broker of [
      [0, 1],
      [1, 0],
    ]) {
      const node = await sim.connect({ broker });
      node.on('error', ({ message }) => errors.push(message));
      hosts.push({ node, id: node.id, world: await node.join('main', { player: false }) });
      await hosts.at(-1).world.host({ halo });
    }
    const along = (centre) => centre + dice.of([0, 1, halo, halo + 1]) * (dice.below(5) - 2);
    const spot = (centre = dice.of([0, 0, 2 ** 24, -1e12])) => ({ x: along(centre), y: along(centre) });
    const mastersOf = ({ world }) => [...world.masters.values()];
    for (const { world } of hosts) for (const _ of upTo(40)) world.spawn({ type: 'npc', ...spot() });
    for (const _ of upTo(8)) {
      const pairs = [hosts, hosts.toReversed()];
      for (const [here, there] of pairs) {
        for (const master of mastersOf(here)) {
          if (dice.chance(0.3)) master.move(spot());
          if (dice.chance(0.1))
            master.transfer(there.id).catch(({ code }) => expect(code).toMatch(/refused|unreachable/));
        }
      }
      await sim.advance(dice.below(60));
      if (dice.chance(0.5)) sim.drop(dice.of(hosts).node, 200);
      else if (dice.chance(0.4)) await sim.restart(dice.of(sim.brokers));
      for (const each of hosts) dice.of(mastersOf(each)).move(spot());
      await sim.advance(7000);
      for (const [here, there] of pairs) {
        const due = mastersOf(there).filter((other) => mastersOf(here).some((own) => isWithin(own, other, halo)));
        expect(shown(replicasOf(here))).toEqual(shown(due));
      }
    }
    expect(errors).toEqual([]);
  },
);

test('masters add no watches to a halo', async () => {
  const { sim, host } = await cluster('cached', { brokers: 1 });
  const { world } = await host(0, undefined, { halo: 10 });
  const { watches } = sim.brokers[0].stats();
  for (const i of upTo(50)) world.spawn({ type: 'npc', x: 100 * i, y: 0 });
  await sim.settle();
  expect(sim.brokers[0].stats().watches).toBe(watches);
});
