import { expect, it } from 'vitest';
import { createSim } from '../../testing/index.js';
import { errorsOf, upTo } from '../pubsub/pair.js';

/** `OBJECTS=100000` is the size that the defaults are meant for. */
const OBJECTS = Number(process.env.OBJECTS ?? 1500);

it('the defaults carry a game server that spawns, moves and hands over all its objects at once', {
  timeout: 30_000 + 5 * OBJECTS,
}, async () => {
  const sim = createSim({ brokers: 2 });
  const nodes = [await sim.connect(), await sim.connect()];
  const errors = nodes.map(errorsOf);
  const [leaving, staying] = await Promise.all(nodes.map((node) => node.join('main', { player: false })));
  await Promise.all([leaving.host(), staying.host()]);
  const props = { hp: 100, name: 'a goblin', bag: upTo(20) };
  const masters = upTo(OBJECTS).map((n) =>
    leaving.spawn({ type: 'monster', x: 10 * n, y: 0, props, tags: { team: 'red' } }),
  );
  for (const y of upTo(10)) {
    for (const master of masters) master.move({ y });
    await sim.advance(100);
  }
  await leaving.drain();
  await sim.settle();
  expect([...staying.masters.values()].filter(({ y }) => y === 9)).toHaveLength(OBJECTS);
  const refusals = sim.brokers.flatMap((broker) =>
    Object.entries(broker.stats().refusals).filter(([, count]) => count > 0),
  );
  expect([errors.flat(), refusals]).toEqual([[], []]);
});
