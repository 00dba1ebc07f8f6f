import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { idsIn } from './stage.js';

const TICK_MS = 50;
const BAG = 'x'.repeat(600);
const HERE = { x: 0, y: 0, range: 10 };
const thing = (id, x = 0) => ({ id, type: 'thing', x, y: 0, props: { hp: 9 } });
const TREE = { brokers: 5, routing: { kind: 'drtree', maxChildren: 3 } };

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  /** `heard` has each broadcast's name and time, and what the view showed in its listener. */
  async function scene(options = {}, viewOptions = {}) {
    const sim = createSim({ brokers: 2, ...options, world: { engine } });
    const [senderNode, viewerNode] = [
      await sim.connect({ broker: 0 }),
      await sim.connect({ broker: sim.brokers.length - 1 }),
    ];
    const [sender, viewer] = [await senderNode.join(), await viewerNode.join()];
    const [near, far] = [sender.spawn(thing('near')), sender.spawn(thing('far', 5000))];
    const view = viewer.view({ ...HERE, ...viewOptions });
    const heard = [];
    view.on('broadcast', ({ name }) => {
      heard.push({ name, atMs: sim.now, ids: idsIn(view), ...view.objects.get('near')?.props });
    });
    await sim.advance(1500);
    return { sim, senderNode, viewerNode, sender, viewer, near, far, view, heard };
  }

  test.each([
    ['one broker', { brokers: 1 }, 1],
    ['a slow mesh', { brokers: 3, delayMs: 30 }, 30],
    ['a tree', { ...TREE, delayMs: [1, 15] }, 15],
  ])('on %s, a broadcast and an answer find what their sender did first', async (_, options, hopMs) => {
    const { sim, sender, near, far, view, heard } = await scene(options);
    let last = sender.spawn(thing('s'));
    const act = (round: number) => {
      last.destroy();
      last = sender.spawn(thing(`s${round}`));
      near.set({ hp: round, bag: BAG + round });
      far.move({ x: round % 2 ? 5000 : 1 });
    };
    sender.handle('thing', 'act', (_, round) => act(round));
    for (let round = 0; round < 12; round++) {
      const expected = { ids: `${round % 2 ? '' : 'far '}near s${round}`, hp: round, bag: BAG + round };
      const startMs = sim.now;
      if (round % 3 === 2) {
        await view.objects.get('near').call('act', round);
        expect({ ids: idsIn(view), ...view.objects.get('near').props }).toEqual(expected);
      } else {
        act(round);
        sender.broadcast('done', HERE);
        await sim.advance(2 * TICK_MS + 16 * hopMs);
        expect(heard.splice(0)).toMatchObject([expected]);
      }
      expect(sim.now - startMs).toBeLessThanOrEqual(2 * TICK_MS + 16 * hopMs);
      await sim.advance(307);
    }
  });

  test.each([5, 20, 45, 60, 110])('a broadcast finds a spawn that was made %i ms before it', async (gapMs) => {
    const { sim, sender, heard } = await scene();
    sender.spawn(thing('shot'));
    await sim.advance(gapMs);
    sender.broadcast('fired', HERE);
    await sim.advance(2 * TICK_MS);
    expect(heard).toMatchObject([{ ids: 'near shot' }]);
  });

  test('nothing waits for changes that are not due, or that another node made', async () => {
    const { sim, sender, viewer, near, far, view, heard } = await scene({}, { intervalMs: 60_000 });
    sender.handle('thing', 'hit', (master) => master.set({ hp: 0 }));
    near.move({ x: 1 });
    await sim.advance(3 * TICK_MS - (sim.now % TICK_MS) + 1);
    const startMs = sim.now;
    far.move({ x: 5001 });
    viewer.spawn(thing('mine'));
    sender.broadcast('now', HERE);
    await view.objects.get('near').call('hit');
    expect([heard[0].atMs - startMs, sim.now - startMs, view.objects.get('near').props.hp]).toEqual([3, 6, 0]);
  });

  test("a publisher's events stay in order behind its broadcast, and other publishers' pass", async () => {
    const { sim, sender, senderNode, viewerNode, view } = await scene();
    const other = await sim.connect({ broker: 0 });
    const order = [];
    await viewerNode.subscribe('chat', {}, ({ data }) => order.push(data));
    view.on('broadcast', ({ name }) => order.push(name));
    await sim.advance(TICK_MS - (sim.now % TICK_MS) + 1);
    for (const id of ['a', 'b', 'c', 'd']) sender.spawn(thing(id));
    senderNode.publish('chat', {}, 'before');
    sender.broadcast('broadcast', HERE);
    senderNode.publish('chat', {}, 'after');
    await sim.advance(1);
    other.publish('chat', {}, 'other');
    await sim.advance(3);
    expect(order).toEqual(['before', 'other']);
    await sim.advance(TICK_MS);
    senderNode.publish('chat', {}, 'last');
    await sim.advance(TICK_MS);
    expect(order).toEqual(['before', 'other', 'broadcast', 'after', 'last']);
  });

  test('a broadcast that waits is not overtaken by a later destroy', async () => {
    const { sim, sender, near, view, heard } = await scene();
    near.set({ hp: 0 });
    sender.broadcast('died', HERE);
    near.destroy();
    await sim.advance(2 * TICK_MS);
    expect([heard, idsIn(view)]).toMatchObject([[{ ids: 'near', hp: 0 }], '']);
  });

  test('a broadcast waits no longer than two ticks and a round trip for a sender that has frozen', async () => {
    const { sim, sender, senderNode, heard } = await scene();
    const startMs = sim.now;
    sender.spawn(thing(undefined));
    sender.broadcast('fired', HERE);
    await sim.advance(1);
    sim.freeze(senderNode);
    await sim.advance(500);
    expect(heard[0].atMs - startMs).toBeLessThanOrEqual(2 * TICK_MS + 15);
  });

  test('a waiting broadcast outlasts the connections of its sender and its receiver', async () => {
    const { sim, sender, senderNode, viewerNode, heard } = await scene({ delayMs: 5 });
    await sim.advance(TICK_MS - (sim.now % TICK_MS));
    for (const id of ['a', 'b', 'c', 'd']) sender.spawn(thing(id));
    sender.broadcast('one', HERE);
    await sim.advance(30);
    sim.drop(viewerNode, 100);
    for (const id of ['e', 'f', 'g', 'h']) sender.spawn(thing(id));
    sender.broadcast('two', HERE);
    await senderNode.close();
    await sim.advance(1000);
    expect(heard.map(({ name }) => name)).toEqual(['one', 'two']);
  });

  test('a congested node is sent the changes that it missed before the broadcast', async () => {
    const { sim, sender, senderNode } = await scene({ limits: { congestionBytes: 1024 } });
    const node = await sim.connect({ broker: 1, link: { bytesPerSecond: 20_000 } });
    await node.subscribe('noise', {}, () => {});
    const view = (await node.join()).view(HERE);
    await view.ready;
    const xs = [];
    view.on('broadcast', () => xs.push(view.objects.get('mover').x));
    const mover = sender.spawn(thing('mover'));
    for (const x of [1, 2, 3]) {
      await sim.advance(313);
      senderNode.publish('noise', {}, 'x'.repeat(6000));
      await sim.advance(10);
      mover.move({ x });
      await sim.advance(2 * TICK_MS);
      sender.broadcast('moved', HERE);
      for (let ms = 0; ms < 300; ms += 2) {
        senderNode.publish('noise', {});
        await sim.advance(2);
      }
    }
    await sim.advance(1000);
    expect(xs).toEqual([1, 2, 3]);
  });

  test('with maxItems and a margin, an object that drifts into the margin wastes no place', async () => {
    const { sim, sender, near, view } = await scene({ delayMs: 20 }, { maxItems: 1, margin: 4 });
    near.destroy();
    await sim.advance(200);
    const drifter = sender.spawn(thing(undefined, 9));
    await sim.advance(TICK_MS + 5);
    drifter.move({ x: 11 });
    sender.spawn(thing('steady', 9.5));
    await sim.advance(1000);
    expect(view.objects.size).toBe(1);
  });
});
