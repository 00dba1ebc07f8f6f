// Events and states go from a node of the first build to one of the second. No engine has a part in that.
import { expect, test } from 'vitest';
import { describeMixes, until, upTo } from './mixed-game.js';

describeMixes(
  ({ first, second, start }) => {
    test.for(['mesh', 'drtree'])('events that match come once and in order, by %s', async (kind, context) => {
      const game = await start(context, { routing: { kind } });
      const [writer, reader] = [await game.connect(first, game.urls[0]), await game.connect(second, game.urls[1])];
      const heard: unknown[] = [];
      const filter = {
        n: { gte: 2, lt: 6, not: 4 },
        team: { in: ['red', 'blue'] },
        name: { prefix: 'van-' },
        on: true,
      };
      const subscription = await reader.subscribe('news', filter, ({ topic, attrs, data, from }) => {
        heard.push([topic, attrs, data, from.nodeId]);
      });
      const attrs = (n: number) => ({ n, team: 'red', name: `van-${n}`, on: true });
      const message = (n: number) => ['news', attrs(n), { n }, writer.id];
      writer.publish('news', { ...attrs(2), team: 'green' });
      for (const n of upTo(6)) writer.publish('news', attrs(n), { n });
      await until(() => heard, [2, 3, 5].map(message));
      await subscription.update({ n: [6.5, 8] });
      for (const n of upTo(9)) writer.publish('news', attrs(n), { n });
      await until(() => heard, [2, 3, 5, 7, 8].map(message));
    });

    test('a watch follows a state, whose key has one holder', async (context) => {
      const game = await start(context);
      const [writer, reader] = [await game.connect(first, game.urls[0]), await game.connect(second, game.urls[1])];
      const van = writer.state('vans', 'van-7', { lat: 45.5, lon: -73.57 }, { load: 3, late: true });
      await van.ready;
      await expect(reader.state('vans', 'van-7', {}).ready).rejects.toMatchObject({ code: 'id-taken' });
      const watch = reader.watch('vans', { lat: [45, 46] });
      const reasons: string[] = [];
      watch.on('leave', (_item, reason) => reasons.push(reason));
      const shown = () =>
        [...watch.items.values()].map(({ key, attrs, data, from }) => [key, attrs, data, from.nodeId]);
      await until(shown, [['van-7', { lat: 45.5, lon: -73.57 }, { load: 3, late: true }, writer.id]]);
      van.set({ lat: 45.51 }, { load: null, late: undefined });
      await until(shown, [['van-7', { lat: 45.51, lon: -73.57 }, { load: null }, writer.id]]);
      van.set({ lat: 50 });
      await until(shown, []);
      await watch.update({ lat: [49, 51] });
      await until(shown, [['van-7', { lat: 50, lon: -73.57 }, { load: null }, writer.id]]);
      van.delete();
      await until(() => reasons, ['out-of-view', 'destroyed']);
    });

    test('a node that connects over the backbone talks with one on a socket', async (context) => {
      const game = await start(context);
      const [server, player] = [await game.connect(first, game.backboneUrl), await game.connect(second, game.urls[0])];
      const answers: unknown[] = [];
      await server.subscribe('ping', {}, ({ data }) => server.publish('pong', {}, data + 1));
      await player.subscribe('pong', {}, ({ data, from }) => answers.push([data, from.nodeId]));
      player.publish('ping', {}, 41);
      await until(() => answers, [[42, server.id]]);
    });

    test("a token that one build signs lets the other's node do what it grants, and no more", async (context) => {
      const secret = 'a secret that only this test knows';
      const game = await start(context, { auth: { secrets: [secret] } });
      const { signToken } = await first.import('earshot/broker');
      const earshot = { publish: [{ topic: 'chat' }], subscribe: [{ topic: 'chat' }] };
      const token = signToken({ sub: 'ann', exp: Math.floor(Date.now() / 1000) + 3600, earshot }, secret);
      const node = await game.connect(second, game.urls[0], { token });
      const heard: unknown[] = [];
      await node.subscribe('chat', {}, ({ data, from }) => heard.push([data, from.user]));
      node.publish('chat', {}, 'hello');
      await until(() => heard, [['hello', 'ann']]);
      await expect(node.subscribe('staff', {}, () => {})).rejects.toMatchObject({ code: 'forbidden' });
      await expect(game.connect(second, game.urls[0])).rejects.toMatchObject({ code: 'unauthorized' });
    });

    test('a broker that drains hands its node to its peer, and no event is lost', async (context) => {
      const game = await start(context);
      const [writer, reader] = [await game.connect(first, game.urls[1]), await game.connect(second, game.urls[0])];
      const heard: unknown[] = [];
      reader.on('gap', () => heard.push('gap'));
      await reader.subscribe('count', {}, ({ data }) => heard.push(data));
      let sent = 0;
      const timer = setInterval(() => writer.publish('count', {}, sent++), 2);
      await game.brokers[0].drain().finally(() => clearInterval(timer));
      writer.publish('count', {}, sent++);
      await until(() => [heard, game.brokers[1].stats().nodes], [upTo(sent), 2]);
    });
  },
  ['cached'],
);
