// Hosts of two builds share objects out, by the policy that today's brokers announce.
import { expect, test } from 'vitest';
import { describeMixes, entersAndLeaves, hostAll, until, upTo } from './mixed-game.js';

const IDS = upTo(36).map((i) => `tree-${i}`);

describeMixes(({ first, second, start, engine }) => {
  // No policy moves an object in its first seconds, so the engines take turns with the two policies.
  const placement = ['cached', 'tile'].includes(engine) ? 'region' : 'balanced';

  test(`${placement} gives the second host a share, and no view notices`, async (context) => {
    const game = await start(context, { world: { placement, map: { width: 60, height: 60, walls: [] } } });
    const servers = [await game.server(first, game.urls[0]), await game.server(second, game.urls[1])];
    await hostAll(servers, { halo: 5 });
    for (const [i, id] of IDS.entries()) {
      servers[0].world.spawn({ id, type: 'tree', x: 5 + 10 * (i % 6), y: 5 + 10 * Math.floor(i / 6), props: { i } });
    }
    const view = (await game.player(first, game.urls[1])).world.view({ x: 30, y: 30, range: 30 });
    const log = entersAndLeaves(view);

    await until(() => servers.every(({ world }) => world.masters.size >= IDS.length / 4), true);
    const agreed = (id: string) => {
      const holders = servers.filter(({ world }) => world.masters.has(id));
      const isAgreed = holders.length === 1 && holders[0].id === view.objects.get(id)?.owner;
      return isAgreed && holders[0].world.masters.get(id).props.i;
    };
    await until(() => IDS.map(agreed), upTo(IDS.length));
    expect(log.sort()).toEqual(IDS.map((id) => `enter ${id}`).sort());
  });
});
