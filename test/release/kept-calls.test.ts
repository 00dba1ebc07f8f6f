// An object that must survive goes between hosts of two builds while players of both call it, and only today's know `retry`.
import { expect, test } from 'vitest';
import { describeMixes, hostAll, replicaOf, until, upTo } from './mixed-game.js';

describeMixes(
  ({ first, second, isFirstReleased, start }) => {
    test('calls to an object that must survive run once, through transfers both ways and a close', async (context) => {
      const game = await start(context);
      const servers = [await game.server(first, game.urls[0]), await game.server(second, game.urls[1])];
      const players = [await game.player(first, game.urls[1]), await game.player(second, game.urls[0])];
      const ran = new Map<string, number[]>(players.map(({ id }) => [id, []]));
      for (const [at, { world }] of servers.entries()) {
        const add = (_box, number, caller) => ran.get(caller.nodeId).push(number) - 1;
        world.handle('box', 'plain', add);
        world.handle('box', 'retried', add, ...(isFirstReleased === (at === 0) ? [] : [{ retry: true }]));
      }
      await hostAll(servers);
      servers[0].world.spawn({ id: 'box', type: 'box', x: 0, y: 0, survive: true });
      const boxes = await Promise.all(
        players.map(({ world }) => replicaOf(world.view({ x: 0, y: 0, range: 9 }), 'box')),
      );
      const answers = [];
      let count = 0;
      function call(): void {
        for (const name of ['retried', 'plain']) {
          answers.push(...boxes.map((box) => box.call(name, count, { timeoutMs: 30_000 })));
          count++;
        }
      }
      async function reaches({ id }): Promise<void> {
        await until(() => boxes.map(({ owner }) => owner), [id, id]);
        call();
        await Promise.all(answers);
      }
      for (const at of [0, 1, 0]) {
        call();
        const moved = servers[at].world.masters.get('box').transfer(servers[1 - at].id);
        call();
        await moved;
        call();
        await reaches(servers[1 - at]);
      }
      await servers[1].node.close();
      await reaches(servers[0]);
      expect(await Promise.all(answers)).toEqual(upTo(count).flatMap((n) => [n, n]));
      expect([...ran.values()]).toEqual([upTo(count), upTo(count)]);
    });
  },
  ['cached', 'area'],
);
