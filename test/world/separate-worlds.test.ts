import { describe, expect, it } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { replicaIn, stage } from './stage.js';

describe.each(ENGINE_NAMES)('worlds beside one under %s', (engine) => {
  it('have their own settings, ids, objects, handlers and broadcasts', async () => {
    const worlds = Object.fromEntries(ENGINE_NAMES.map((name) => [name, { engine: name, precision: 1 }]));
    const { sim, hostNode, guestNode } = await stage(engine, { worlds });
    const names = ['main', 'Main', 'main:x', '$objects', '__proto__', '🌍/#', ...ENGINE_NAMES];
    const joined = await Promise.all(
      names.map(async (name) => {
        const [host, guest] = [await hostNode.join(name), await guestNode.join(name)];
        await host.spawn({ id: 'p1', type: 'player', x: 1.26, y: 0, props: { name } }).ready;
        host.handle('player', 'where', () => name);
        const heard: string[] = [];
        const view = guest.view({ x: 0, y: 0, range: 5 }).on('broadcast', (broadcast) => heard.push(broadcast.name));
        return { name, host, guest, view, heard };
      }),
    );
    await sim.settle();
    for (const { name, host } of joined) host.broadcast(name, { x: 0, y: 0 });
    await sim.settle();
    for (const { name, guest, view, heard } of joined) {
      const isOverridden = Object.hasOwn(worlds, name);
      const replica = replicaIn(view, 'p1');
      expect([guest.name, guest.engine, replica.x]).toEqual(isOverridden ? [name, name, 1] : [name, engine, 1.26]);
      expect([view.objects.size, replica.props, heard]).toEqual([1, { name }, [name]]);
      expect(await replica.call('where')).toBe(name);
    }
  });

  it('inherit what they do not override', async () => {
    const { guestNode } = await stage(engine, { worlds: { coarse: { precision: 2 } } });
    expect(await guestNode.join('coarse')).toMatchObject({ engine, precision: 2 });
  });

  it('are joined once, however often a node asks', async () => {
    const { guest, guestNode } = await stage(engine);
    const [first, second] = await Promise.all([guestNode.join('other'), guestNode.join('other')]);
    expect(first).toBe(second);
    expect(await guestNode.join('main')).toBe(guest);
  });
});
