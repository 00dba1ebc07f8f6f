import { expect, test } from 'vitest';
import { HaloCell } from '../../broker/state/halo-grid.js';
import { diceFrom } from '../../testing/conformance/dice.js';
import { cluster, upTo } from './cluster.js';

const isWithin = (a, b, range) => Math.max(Math.abs(a.x - b.x), Math.abs(a.y - b.y)) <= range;
const shown = (objects) => objects.map(({ id, x, y }) => `${id} ${x} ${y}`).sort();
const replicasOf = ({ world, id }) => world.near(0, 0, 1e7).filter(({ owner }) => owner !== id);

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

test('masters add no watches to a halo', async () => {
  const { sim, host } = await cluster('cached', { brokers: 1 });
  const { world } = await host(0, undefined, { halo: 10 });
  const { watches } = sim.brokers[0].stats();
  for (const i of upTo(50)) world.spawn({ type: 'npc', x: 100 * i, y: 0 });
  await sim.settle();
  expect(sim.brokers[0].stats().watches).toBe(watches);
});
