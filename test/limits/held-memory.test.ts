// The memory that only a broker can count. `earshot bench held` weighs it; these check what a node sees at the limit.
import { describe, expect, test } from 'vitest';
import { RawNode } from '../../bench/abuse/raw-node.js';
import { HOARDS } from '../../bench/held/hoards.js';
import { Row } from '../../broker/state/row.js';
import { StateTable } from '../../broker/state/table.js';
import { Tombstones } from '../../broker/state/tombstones.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { pack } from '../../protocol/codec/values.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { dataField } from '../../protocol/pubsub/fields.js';
import { createSim, type SimOptions } from '../../testing/index.js';
import { closedLater, runningBroker } from '../broker/running.js';
import { virtualTime } from '../protocol/virtual-time.js';
import { errorsOf, keysOf, upTo } from '../pubsub/pair.js';

const LEFT_OUT = expect.stringMatching(/^limit-exceeded.*left out.*limits\.maxHeldBytes/);
/** A node's watches then have room for between 1,000 and 1,500 states. */
const LIMITS = { maxHeldBytes: 100_000, servers: { maxHeldBytes: 1e9 } };

async function crowded(options: SimOptions = {}) {
  const sim = createSim({ failover: true, limits: LIMITS, logLevel: 'silent', ...options });
  const [server, node] = [await sim.connectOverBackbone(), await sim.connect()];
  return { sim, server, node, errors: errorsOf(node) };
}

describe('a node whose watches hold too much', () => {
  test('is told, keeps what it has, and gets the rest when there is room, also after a drop', async () => {
    const { sim, server, node, errors } = await crowded();
    const states = upTo(1600).map((n) => server.state('t', `${n}`, { half: n % 2 }));
    await sim.settle();
    for (const _ of upTo(2)) {
      const even = node.watch('t', { half: 0 });
      await sim.settle();
      const odd = node.watch('t', { half: 1 });
      await sim.settle();
      await odd.ready;
      expect([even.items.size, odd.items.size > 200, odd.items.size < 700]).toEqual([800, true, true]);
      void even.close();
      await sim.settle();
      expect(odd.items.size).toBe(800);
      sim.drop(node, 50);
      await sim.advance(2000);
      expect(odd.items.size).toBe(800);
      void odd.close();
    }
    expect([errors, node.status]).toEqual([[LEFT_OUT], 'connected']);

    const all = node.watch('t', {});
    await sim.settle();
    for (const key of keysOf(all).slice(0, 700)) states[Number(key)].delete();
    await sim.settle();
    expect(all.items.size).toBe(900);
  });

  test.each(ENGINE_NAMES)('under %s, has a whole view again once it looks at less', async (engine) => {
    const { sim, server, node, errors } = await crowded({ world: { engine } });
    const [there, here] = [await server.join(), await node.join()];
    for (const n of upTo(1500)) there.spawn({ type: 'npc', x: n % 50, y: Math.floor(n / 50) });
    await sim.settle();
    const view = here.view({ x: 0, y: 0, range: 60, margin: 0 });
    await sim.advance(1000);
    expect([view.objects.size > 500, view.objects.size < 1500, errors]).toEqual([true, true, [LEFT_OUT]]);
    void view.update({ x: 49, y: 29, range: 4 });
    await sim.advance(3000);
    expect([view.objects.size, node.status]).toEqual([25, 'connected']);
  });

  test('pays once for the props that its watches share, and never holds a state without its props', async () => {
    const { sim, server, node, errors } = await crowded({ limits: { ...LIMITS, maxHeldBytes: 250_000 } });
    for (const n of upTo(128))
      server.state('t', `${n}`, { n, x: 0, y: 0 }, Object.fromEntries(upTo(7).map((bit) => [`${bit} 0`, n])));
    const optionsOf = (bit: number, count: number) => ({
      x: 0,
      y: 0,
      range: 500,
      props: upTo(count).map((i) => `${bit} ${i}`),
    });
    const having = (bit: number) => ({ n: { in: upTo(128).filter((n) => n & (1 << bit)) } });
    const isWhole = (watch, bit: number) =>
      [...watch.items.values()].every(({ key, data }) => data[`${bit} 0`] === Number(key));
    const watches = upTo(7).map((bit) => node.watch('t', {}, optionsOf(bit, 50)));
    await sim.settle();
    expect([watches.map(({ items }) => items.size), errors]).toEqual([upTo(7).map(() => 128), []]);
    // Now each state is in another choice of the watches.
    for (const [bit, watch] of watches.entries()) void watch.update(having(bit), optionsOf(bit, 50));
    await sim.settle();
    expect([watches.every(isWhole), errors]).toEqual([true, [LEFT_OUT]]);
    for (const [bit, watch] of watches.entries()) void watch.update(having(bit), optionsOf(bit, 1));
    await sim.settle();
    expect([watches.every(isWhole), watches.map(({ items }) => items.size)]).toEqual([true, upTo(7).map(() => 64)]);
  });

  test('has a halo round its newer objects once there is room', async () => {
    const { sim, server, node, errors } = await crowded();
    for (const n of upTo(1500)) server.state('t', `${n}`, {});
    const [there, here] = [await server.join(), await node.join()];
    await here.host({ halo: 5 });
    const hoard = node.watch('t', {});
    await sim.settle();
    const { id } = there.spawn({ type: 'npc', x: 3, y: 0 });
    here.spawn({ type: 'npc', x: 0, y: 0 });
    await sim.settle();
    const isSeen = () => here.near(3, 0, 1).some((each) => each.id === id);
    expect([isSeen(), errors]).toEqual([false, [LEFT_OUT]]);
    void hoard.close();
    await sim.settle();
    expect(isSeen()).toBe(true);
  });
});

test('states that are dropped for a successor stay only while their node has room for them', async () => {
  const broker = await runningBroker({ graceMs: 60_000, limits: LIMITS });
  const node = closedLater(await RawNode.open(broker.url));
  expect(await node.isTaken(...upTo(100).map((n) => HOARDS.orphans.message(n, 't')))).toBe(true);
  // Each weighs a little over 10 kB, and the quota is 156 kB.
  expect(broker.stats().states).toBe(15);
});

test('a row remembers a few removed fields, and not many long ones', () => {
  const row = new Row(
    { poses: new Float64Array(4) },
    0,
    { topic: 't', key: 'k', from: { nodeId: 'n' }, serial: 0 },
    true,
  );
  row.slots = 1;
  const addAndRemove = (name: string, rev: number) => {
    row.merge([dataField(name, pack(1))], false, rev, DEFAULT_LIMITS);
    row.merge([dataField(name)], false, rev + 1, DEFAULT_LIMITS);
  };
  for (const n of upTo(3)) addAndRemove(`p${n}`, 1 + 2 * n);
  expect(row.changedSince(0)?.map(({ name }) => name)).toEqual(['p0', 'p1', 'p2']);
  addAndRemove('x'.repeat(1000), 7);
  expect([row.changedSince(7), row.changedSince(8)]).toEqual([undefined, []]);
});

test("a node's tombstones are bounded, and do not crowd out another's", () => {
  const { clock, pass } = virtualTime();
  const table = new StateTable({ isOutdated: () => false }, () => true);
  const tombstones = new Tombstones(table, clock, 1000, () => 100_000);
  const leaves = (nodeId: string, key: string) => {
    const row = table.create({ topic: 't', key, from: { nodeId }, serial: 0 }, true);
    table.show(row, 0);
    table.destroy(row, 'destroyed');
    return tombstones.of('t', key) === 'destroyed';
  };
  const kept = upTo(1000).filter((n) => leaves('churner', `${n}`)).length;
  expect([kept >= 100_000 / 2048, kept < 100, leaves('other', 'k')]).toEqual([true, true, true]);
  pass(2500);
  expect(leaves('churner', 'later')).toBe(true);
  tombstones.close();
});
