// Released nodes beside the calls by id, rebinding and notices of today's.
import { expect, test } from 'vitest';
import { connect } from '../../client-sdk/index.js';
import { rebind } from '../../client-sdk/ownership/players/rebind.js';
import { notifyPlayer } from '../../client-sdk/rpc/notices.js';
import { clientOf } from '../hosting/internals.js';
import { describeMixes, replicaOf, until } from './mixed-game.js';

describeMixes(
  ({ first, second, isFirstReleased, start }) => {
    test("today's player calls the first build's object by id, and the next with that id", async (context) => {
      const game = await start(context);
      const [server, player] = [
        await game.server(first, game.urls[0]),
        await game.player(isFirstReleased ? second : first, game.urls[1]),
      ];
      const ran = [];
      server.world.handle('box', 'add', (box, n) => {
        ran.push(`${box.props.name} ${n}`);
        if (n !== 1) return;
        box.destroy();
        server.world.spawn({ id: 'box', type: 'box', x: 0, y: 0, props: { name: 'next' } });
      });
      await server.world.spawn({ id: 'box', type: 'box', x: 0, y: 0, props: { name: 'first' } }).ready;
      for (const n of [1, 2, 3]) player.world.send('box', 'add', n);
      await player.world.call('box', 'add', 4);
      expect(ran).toEqual(['first 1', 'next 2', 'next 3', 'next 4']);
    });

    test('players of both builds follow a rebinding, and a released one ignores a notice', async (context) => {
      const game = await start(context);
      // From the sources, since the package does not export these parts.
      const server = { world: await game.closeLater(await connect(game.urls[0])).join('main', { player: false }) };
      const players = [await game.player(first, game.urls[0]), await game.player(second, game.urls[1])];
      server.world.handle('hero', 'ping', () => 'pong');
      const options = { id: 'ann', type: 'hero', x: 0, y: 0, boundTo: players[0].id, private: { gold: 5 } };
      const { authority } = server.world.spawn(options);
      const heroes = await Promise.all(
        players.map(({ world }) => replicaOf(world.view({ x: 0, y: 0, range: 9 }), 'ann')),
      );
      rebind(authority, players[1].id);
      await until(() => heroes.map((hero) => hero.private), [{}, { gold: 5 }]);
      expect(heroes.map(({ boundTo }) => boundTo)).toEqual([players[1].id, players[1].id]);

      notifyPlayer(clientOf(server.world), 'main', players[Number(!isFirstReleased)].id, {
        kind: 'refused',
        code: 'full',
        message: 'no room',
      });
      for (const hero of heroes) expect(await hero.call('ping')).toBe('pong');
    });
  },
  ['cached', 'area'],
);
