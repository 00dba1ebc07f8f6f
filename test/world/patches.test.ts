// Changes within large properties, and `changed.keys`.
import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { seededRandom } from '../../testing/random.js';
import { inventory } from '../support/inventory.js';
import { simScene, wireScene } from '../support/scene.js';

/** The most that `act` makes any broker write or read on any one kind of hop. */
async function costOf(sim, act: () => unknown, settleMs = 400): Promise<number> {
  const hops = ['fromNodes', 'toPeers', 'toNodes'];
  const read = () =>
    sim.brokers.flatMap((broker) =>
      hops.map((hop) => ['update', 'enter', 'reply'].reduce((sum, kind) => sum + broker.stats().bytes[hop][kind], 0)),
    );
  const before = read();
  await act();
  await sim.advance(settleMs);
  return Math.max(...read().map((bytes, at) => bytes - before[at]));
}

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  async function scene(options = {}, spawn = {}) {
    const made = await simScene({ brokers: 2, world: { engine } });
    const bag = inventory();
    const master = made.owner.spawn({ id: 'ann', type: 'player', x: 0, y: 0, props: { bag, hp: 1 }, ...spawn });
    const view = made.viewer.view({ x: 0, y: 0, range: 10, ...options });
    await made.sim.settle();
    const keys: unknown[] = [];
    view.on('update', (_object, changed) => keys.push(changed.keys));
    return { ...made, bag, master, view, keys, replica: view.objects.get('ann') };
  }

  test('each change of one count costs tens of bytes on every hop', async () => {
    const { sim, bag, master, replica, keys } = await scene();
    for (let round = 0; round < 40; round++) {
      bag[(37 * round) % 200].count += 100;
      expect(await costOf(sim, () => master.set({ bag }), 200)).toSatisfy((bytes) => bytes > 10 && bytes < 100);
      expect(replica.props.bag).toEqual(bag);
    }
    expect(keys).toEqual(Array(40).fill(['bag']));
  });

  test('a thinned view that has missed several changes is sent one patch', async () => {
    const { sim, bag, master, replica } = await scene({ intervalMs: 1000, props: ['bag'] });
    const bytes = await costOf(
      sim,
      async () => {
        for (let round = 0; round < 10; round++) {
          bag.splice(19 * round, 1);
          master.set({ bag, hp: round });
          await sim.advance(50);
        }
      },
      1500,
    );
    expect([replica.props, bytes < 1000]).toEqual([{ bag }, true]);
  });

  test('whatever is done to large and small properties, every view ends with their values', async () => {
    const { sim, master, viewer, replica } = await scene();
    const other = await (await sim.connect({ broker: 0 })).join();
    const slow = other.view({ x: 0, y: 0, range: 10, intervalMs: 400 });
    const picky = viewer.view({ x: 0, y: 0, range: 10, props: ['chest'] });
    const random = seededRandom(3);
    const below = (count: number): number => Math.floor(count * random());
    for (let round = 0; round < 300; round++) {
      const name = ['bag', 'chest', 'note'][below(3)];
      const old = master.props[name];
      const list = Array.isArray(old) && below(8) > 0 ? structuredClone(old) : undefined;
      list?.splice(below(list.length), below(2), ...inventory(below(2)));
      master.set({
        [name]: list ?? [inventory(3 + below(30)), inventory(9), Uint8Array.of(round), round, undefined][below(5)],
      });
      await sim.advance([0, 20, 60, 200][below(4)]);
      if (round % 20 < 19) continue;
      await sim.advance(1500);
      expect([replica.props, slow.objects.get('ann').props]).toEqual([master.props, master.props]);
      expect(picky.objects.get('ann').props).toEqual({ chest: master.props.chest });
    }
  });

  test('the last patch of a destroyed object arrives', async () => {
    const { sim, bag, master, replica } = await scene();
    bag[5].count = 0;
    master.set({ bag });
    master.destroy();
    await sim.settle();
    expect(replica.props.bag).toEqual(bag);
  });

  test('a standby is sent patches, and adopts what they have made', async () => {
    const { sim, owner, viewer, ownerNode } = await simScene({ brokers: 2, world: { engine } });
    await Promise.all([owner.host(), viewer.host()]);
    const bag = inventory();
    const master = owner.spawn({ id: 'ann', type: 'player', x: 0, y: 0, survive: true, hidden: { bag } });
    await sim.advance(2000);
    bag[150].count = 300;
    expect(await costOf(sim, () => master.setHidden({ bag }))).toSatisfy((bytes) => bytes > 10 && bytes < 100);
    sim.crash(ownerNode);
    await sim.advance(15_000);
    expect(viewer.masters.get('ann').hidden).toEqual({ bag });
  });

  test('private properties are patched too, and are among the keys', async () => {
    const { sim, owner, viewer, viewerNode } = await simScene({ brokers: 2, world: { engine } });
    await owner.host();
    const bag = inventory();
    const master = owner.spawn({ id: 'ann', type: 'player', x: 0, y: 0, boundTo: viewerNode.id, private: { bag } });
    const view = viewer.view({ follow: 'ann', range: 10 });
    await sim.advance(2000);
    const keys: unknown[] = [];
    view.on('update', (_object, changed) => keys.push(changed.keys));
    bag[0].count = 0;
    expect(await costOf(sim, () => master.setPrivate({ bag }))).toBeLessThan(100);
    expect([view.objects.get('ann').private, keys]).toEqual([{ bag }, [['bag']]]);
  });

  test('changed.keys names what was changed, added or removed, and nothing for a move', async () => {
    const { sim, master, view, keys, bag } = await scene();
    const flags: unknown[] = [];
    view.on('update', (_object, changed) => flags.push(Object.keys(changed)));
    master.set({ hp: undefined, mana: 3, bag });
    await sim.settle();
    master.move({ x: 1 });
    await sim.settle();
    expect(keys).toEqual([['hp', 'mana'], []]);
    expect(flags[0]).toEqual(['pose', 'props', 'tags', 'owner']);
  });

  test('a viewer that comes later is sent nothing of what an edit has removed', async () => {
    const { owner, viewer, ownerNode, timesOnWire } = await wireScene({ world: { engine } });
    const bag = inventory();
    const master = owner.spawn({ id: 'ann', type: 'player', x: 0, y: 0, props: { bag } });
    for (const name of ['QUZXWJ', 'VYKQZG']) {
      bag[7].name = name;
      master.set({ bag });
      await ownerNode.flush();
    }
    await viewer.view({ x: 0, y: 0, range: 10 }).ready;
    expect([timesOnWire('QUZXWJ'), timesOnWire('VYKQZG') > 0]).toEqual([0, true]);
  });
});

test("a plain state's data is patched, and its watch names the keys", async () => {
  const { sim, ownerNode, viewerNode } = await simScene({ brokers: 2 });
  const bag = inventory();
  const state = ownerNode.state('vans', 'van', { x: 1 }, { bag, fuel: 1 });
  const watch = viewerNode.watch('vans');
  await sim.settle();
  const keys: unknown[] = [];
  watch.on('update', (_item, changed) => keys.push(changed.keys));
  bag[199].count = 0;
  expect(await costOf(sim, () => state.set({}, { bag }))).toBeLessThan(40);
  await costOf(sim, () => state.set({ x: 2 }));
  expect([watch.items.get('van').data, keys]).toEqual([{ bag, fuel: 1 }, [['bag'], []]]);
});
