// Every kind of value goes from the first build to the second, by each way that users' data can take.
import { deepStrictEqual } from 'node:assert';
import { expect, test } from 'vitest';
import { describeMixes, hostAll, replicaOf, until } from './mixed-game.js';
import { CORRECTED, LARGE, RECEIVED, REFUSED, SENT, UNCORRECTED } from './values.js';

describeMixes(({ first, second, isFirstReleased, engine, start }) => {
  test('as props, in calls, answers and broadcasts, and through a transfer', async (context) => {
    const game = await start(context);
    const [writer, reader] = [await game.server(first, game.urls[0]), await game.server(second, game.urls[1])];
    await hostAll([writer, reader]);
    const got: Record<string, unknown> = {};
    writer.world.handle('box', 'swap', (_box, args) => {
      got.args = args;
      return SENT;
    });
    const master = writer.world.spawn({ id: 'box', type: 'box', x: 0, y: 0, props: SENT, hidden: SENT });
    const view = reader.world.view({ x: 0, y: 0, range: 10 });
    view.on('broadcast', ({ data }) => Object.assign(got, { broadcast: data }));
    const box = await replicaOf(view, 'box');
    got.props = box.props;
    got.answer = await box.call('swap', SENT, { timeoutMs: 30_000 });
    master.set({ later: SENT });
    writer.world.broadcast('show', { x: 0, y: 0 }, SENT);
    await until(() => 'later' in box.props && 'broadcast' in got, true);
    got.change = box.props.later;
    await master.transfer(reader.id);
    await until(() => reader.world.masters.has('box'), true);
    got.transferred = reader.world.masters.get('box').hidden;
    for (const way of ['props', 'change', 'args', 'answer', 'broadcast', 'transferred']) {
      expect(got[way], way).toStrictEqual(RECEIVED);
    }
  });

  // No engine has a part in events and states.
  if (engine !== 'cached') return;

  test('in events and states', async (context) => {
    const game = await start(context, { limits: { maxDataBytes: 500_000 } });
    const [writer, reader] = [await game.connect(first, game.urls[0]), await game.connect(second, game.urls[1])];
    const heard: unknown[] = [];
    await reader.subscribe('values', {}, ({ data }) => heard.push(data));
    for (const value of REFUSED) {
      expect(() => writer.publish('values', {}, [value])).toThrow(
        expect.objectContaining({ code: 'invalid-argument' }),
      );
    }
    for (const value of [undefined, null, SENT, CORRECTED]) writer.publish('values', {}, value);
    await until(() => heard.length, 4);
    expect(heard).toStrictEqual([undefined, null, RECEIVED, isFirstReleased ? UNCORRECTED : CORRECTED]);

    for (const value of LARGE) {
      heard.length = 0;
      writer.publish('values', {}, value);
      await until(() => heard.length, 1);
      // Node compares long lists many times faster than `expect` does.
      deepStrictEqual(heard[0], value);
    }

    writer.state('values', 'all', {}, SENT);
    const { items } = reader.watch('values');
    await until(() => items.size, 1);
    expect(items.get('all').data).toStrictEqual(RECEIVED);
  });
});
