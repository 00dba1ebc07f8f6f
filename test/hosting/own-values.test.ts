// A master's values are its own, and what is written to them in place is not undone by a change of owner.
import { describe, expect, it } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { replicaIn } from '../world/stage.js';
import { cluster, upTo } from './cluster.js';

const at = { type: 'box', x: 0, y: 0 };
const fresh = () => ({ items: [{ n: 1 }], bytes: Uint8Array.of(1), when: new Date(1) });

function spoil(data): void {
  data.items[0].n++;
  data.items.push('more');
  data.bytes[0]++;
  data.when.setTime(2);
}

describe('a master shares nothing', () => {
  it('with the literal that it was spawned or set from, or with another master or state', async () => {
    const { node, world } = await (await cluster('cached')).join();
    const given = fresh();
    const [a, b] = upTo(2).map(() => world.spawn({ ...at, props: given, private: given, hidden: given }));
    const [c, state, later] = [world.spawn(at), node.state('t', 'a', {}, given), node.state('t', 'b', {})];
    c.set(a.props);
    c.setPrivate(given);
    c.setHidden(given);
    a.setHidden(a.props);
    later.set({}, a.props);
    spoil(given);
    spoil(a.props);
    for (const data of [
      a.private,
      a.hidden,
      b.props,
      b.private,
      b.hidden,
      c.props,
      c.private,
      c.hidden,
      state.data,
      later.data,
    ])
      expect(data).toEqual(fresh());
  });

  it('with what was pushed into its own list before a set, or between two of its keys', async () => {
    const { world } = await (await cluster('cached')).join();
    const sword = { wear: 0 };
    const [a, b] = upTo(2).map(() => world.spawn({ ...at, props: { items: [] } }));
    for (const master of [a, b]) {
      master.props.items.push(sword);
      master.set({ items: master.props.items, spare: master.props.items });
    }
    sword.wear = 1;
    a.props.items[0].wear = 2;
    expect([a.props.spare, b.props.items]).toEqual([[{ wear: 0 }], [{ wear: 0 }]]);
  });

  it('with its tags, or with a caller on its own node', async () => {
    const { world } = await (await cluster('cached')).join();
    const [tags, args] = [{ team: 'red' }, fresh()];
    const box = world.spawn({ ...at, tags, props: fresh() });
    world.handle('box', 'swap', (master, given) => {
      spoil(given);
      return master.props;
    });
    tags.team = 'blue';
    spoil(await box.call('swap', args));
    expect([box.tags, box.props, args]).toEqual([{ team: 'red' }, fresh(), fresh()]);
  });
});

it('a write in place that is then set reaches viewers, however the value is held', async () => {
  const { sim, join } = await cluster('cached');
  const [{ world }, viewer] = [await join(), await join()];
  const view = viewer.world.view({ x: 0, y: 0, range: 10 });
  const mine = [1];
  const box = world.spawn({ ...at, id: 'box', props: { hp: 9, mine, items: upTo(3).map((n) => ({ n })), cold: [[]] } });
  for (const n of [2, 3]) {
    mine.push(n);
    box.set({ mine });
    box.props.hp--;
    box.set(box.props);
  }
  for (const item of box.props.items) {
    item.n += 10;
    box.set({ items: box.props.items });
  }
  box.set({ cold: Object.freeze(box.props.cold) });
  await sim.advance(500);
  const expected = { hp: 7, mine: [1, 2, 3], items: [{ n: 10 }, { n: 11 }, { n: 12 }], cold: [[]] };
  expect([box.props, replicaIn(view, 'box').props]).toEqual([expected, expected]);
});

const BEFORE = {
  props: { hp: 9, items: [1], old: 1 },
  private: { gold: 1 },
  hidden: { plan: { step: 1 } },
  tags: { team: 'red' },
};
const AFTER = {
  props: { hp: 1, items: [1, 2], fresh: 1 },
  private: { gold: 2 },
  hidden: { plan: { step: 2 } },
  tags: { team: 'blue' },
};

function writeInPlace(master): void {
  master.props.hp = 1;
  master.props.items.push(2);
  master.props.fresh = 1;
  delete master.props.old;
  master.private.gold = 2;
  master.hidden.plan.step = 2;
  master.tags.team = 'blue';
}

describe.each(ENGINE_NAMES)('under %s, a write in place that is never set is carried', (engine) => {
  const ways = {
    'by a transfer': (_sim, _old, box, to) => box.transfer(to),
    'by a drain': (_sim, old) => old.world.drain(),
    'by a close': (_sim, old) => old.node.close(),
    'by an adoption, a second later': async (sim, old) => {
      await sim.advance(1200);
      sim.crash(old.node);
    },
  };
  it.each(Object.entries(ways))('%s', async (_name, handOver) => {
    const { sim, errors, join, host } = await cluster(engine);
    const [old, next, viewer] = [await host(), await host(), await join()];
    const view = viewer.world.view({ x: 0, y: 0, range: 10 });
    const box = old.world.spawn({ ...at, ...BEFORE, id: 'box', survive: true });
    await sim.advance(300);
    writeInPlace(box);
    await handOver(sim, old, box, next.id);
    await sim.advance(8000);
    const { props, private: secrets, hidden, tags } = next.world.masters.get('box');
    expect({ props, private: secrets, hidden, tags }).toEqual(AFTER);
    expect(replicaIn(view, 'box').props).toEqual(AFTER.props);
    expect(errors).toEqual([]);
  });
});

it('a write in place is carried at any moment of a transfer', async () => {
  const { sim, host } = await cluster('cached');
  const [old, next] = [await host(), await host()];
  const box = old.world.spawn({ ...at, id: 'box', props: { count: 0 } });
  const stop = old.world.every(1, () => box.props.count++);
  box.on('lost', stop);
  await box.transfer(next.id);
  await sim.advance(100);
  expect(box.props.count).toBeGreaterThan(10);
  expect(next.world.masters.get('box').props.count).toBe(box.props.count);
});

it('each of many surviving objects has its turn before long', async () => {
  const { sim, host } = await cluster('cached');
  const [old, next] = [await host(), await host()];
  const boxes = upTo(150).map(() => old.world.spawn({ ...at, props: { hp: 9 }, survive: true }));
  for (const box of boxes) box.props.hp = 1;
  await sim.advance(3500);
  sim.crash(old.node);
  await sim.advance(8000);
  expect([...next.world.masters.values()].map(({ props }) => props.hp)).toEqual(boxes.map(() => 1));
});

it('a write in place that cannot be sent is reported once, and the rest is carried', async () => {
  const { sim, errors, host } = await cluster('cached', { limits: { maxDataBytes: 2000 } });
  const [old, next] = [await host(), await host()];
  const box = old.world.spawn({ ...at, id: 'box', props: { hp: 9, seen: {} }, survive: true });
  Object.assign(box.props, { seen: new Map(), hp: 1, big: 'a'.repeat(3000) });
  await sim.advance(3000);
  await box.transfer(next.id);
  expect(next.world.masters.get('box').props).toEqual({ hp: 1, seen: {} });
  expect(errors).toEqual([
    expect.stringMatching(/^invalid-argument: props\.seen of "box" was written in place.*a Map cannot be sent/),
    expect.stringMatching(/^limit-exceeded: props\.big of "box" was written in place.*maxDataBytes/),
  ]);
});
