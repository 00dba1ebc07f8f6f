// What brokers do for a released node, as sender or as viewer, so that leaves and broadcasts come after what they follow.
import { expect, test } from 'vitest';
import { describeMixes, replicaOf, until } from './mixed-game.js';

describeMixes(({ first, second, engine, start }) => {
  test('a thinned write comes before the leave, and a broadcast between a write and a destroy', async (context) => {
    const game = await start(context, {});
    const [owner, viewer] = [await game.player(first, game.urls[0]), await game.player(second, game.urls[1])];
    const [orc, elf] = ['orc', 'elf'].map((id) => owner.world.spawn({ id, type: id, x: 0, y: 0, props: { hp: 9 } }));
    const thinned = viewer.world.view({ x: 0, y: 0, range: 50, where: { type: 'orc' }, intervalMs: 60_000 });
    const view = viewer.world.view({ x: 0, y: 0, range: 50, where: { type: 'elf' } });
    await Promise.all([replicaOf(thinned, 'orc'), replicaOf(view, 'elf')]);
    const [leaves, heard] = [[], []];
    thinned.on('leave', ({ x, props }, reason) => leaves.push([x, props.hp, reason]));
    view.on('broadcast', () => heard.push([view.objects.get('elf')?.props.hp, view.objects.has('corpse')]));

    orc.move({ x: 7 });
    orc.set({ hp: 0 });
    await owner.node.flush();
    orc.destroy();
    await until(() => leaves, [[7, 0, 'destroyed']]);

    owner.world.spawn({ id: 'corpse', type: 'elf', x: 1, y: 1 });
    elf.set({ hp: 1 });
    owner.world.broadcast('hit', { x: 0, y: 0 });
    await until(() => heard.length, 1);
    owner.world.broadcast('died', { x: 0, y: 0 });
    elf.destroy();
    await until(() => heard.map(([hp]) => hp), [1, 1]);
    // Under the other engines a released viewer does not wait for the props of what is new.
    if (engine === 'cached') expect(heard[0][1]).toBe(true);
  });
});
