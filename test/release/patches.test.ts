// Version 3 of the wire beside version 2: neither kind of node is sent what it cannot read.
import { test } from 'vitest';
import { inventory } from '../support/inventory.js';
import { describeMixes, replicaOf, until, upTo } from './mixed-game.js';

describeMixes(({ first, second, start }) => {
  test('changes within a large property, and steps of every size, reach viewers of both builds', async (context) => {
    const game = await start(context);
    const writer = await game.server(first, game.urls[0]);
    let bag = inventory();
    const master = writer.world.spawn({ id: 'ann', type: 'player', x: 0, y: 0, z: 0, props: { bag, hp: 0 } });
    const replicas = [];
    for (const [build, intervalMs] of [[first], [second], [second, 30]] as const) {
      const { world } = await game.server(build, game.urls[1]);
      replicas.push(await replicaOf(world.view({ x: 0, y: 0, range: 1000, intervalMs }), 'ann'));
    }
    for (const round of upTo(12)) {
      bag = bag.with(round, { ...bag[round], count: 200 });
      if (round % 3 < 2) master.set(round % 3 ? { hp: round } : { bag });
      else master.move({ x: [1, 90, -200, 500][round % 4], z: round > 6 ? round : 0 });
      for (const replica of replicas)
        await until(() => [replica.x, replica.z, replica.props], [master.x, master.z, master.props]);
    }
  });
});
