import { describe, expect, test } from 'vitest';
import { Scheme } from '../../broker/matching/scheme.js';
import { Quota } from '../../broker/state/node-memory.js';
import { Partition } from '../../broker/state/partition.js';
import { RangeQuery } from '../../broker/state/range-query.js';
import { SlotSet } from '../../broker/state/slot-set.js';
import { StateTable } from '../../broker/state/table.js';
import { BY_PLACE, WatchedTopic } from '../../broker/state/watched-topic.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { diceFrom } from '../../testing/conformance/dice.js';
import { cluster } from '../hosting/cluster.js';
import { errorsOf, keysOf, pair, upTo } from './pair.js';

const rowAt = (id, attrs) => ({ id, isVisible: true, attrs, get: (name) => attrs[name] });
const square = (x, y, range) => ({ x0: x - range, y0: y - range, x1: x + range, y1: y + range });
const isIn = (box, { x, y }) => x >= box.x0 && x <= box.x1 && y >= box.y0 && y <= box.y1;
const depthOf = (bucket) => (bucket.low ? 1 + Math.max(depthOf(bucket.low), depthOf(bucket.high)) : 0);

function openQuery(partition, box) {
  const listener = {
    isWoken: false,
    isCut: false,
    noteChanges: () => (listener.isWoken = true),
    noteCut: () => (listener.isCut = true),
  };
  const query = new RangeQuery(listener, partition, [0], box);
  query.move();
  return query;
}

function candidates({ buckets, box }) {
  const leaves = [];
  for (const bucket of buckets) bucket.leavesIn(box, leaves, leaves.length);
  return leaves.flatMap(({ ids, size }) => [...ids.subarray(0, size)]);
}

describe('a partition', () => {
  test.each(upTo(3))('finds every row and every change for boxes of any size, and ends empty (seed %i)', (seed) => {
    const dice = diceFrom(seed + 1);
    const scales = [0, 1e-200, 1e-3, 1, 1, 1, 50, 1e9, 1e300];
    const spot = (scale = dice.of(scales)) => ({ x: scale * (dice.below(41) - 20), y: scale * (dice.below(41) - 20) });
    const someBox = ({ x, y } = spot()) => square(x, y, dice.of(scales) * dice.below(8));
    const rows = upTo(400).map((id) => rowAt(id, spot()));
    const partition = new Partition(BY_PLACE.scheme, rows);
    const queries = upTo(80).map(() => openQuery(partition, someBox()));
    const inside = ({ box }) => rows.filter(({ isVisible, attrs }) => isVisible && isIn(box, attrs));
    for (const _ of upTo(25)) {
      for (const query of queries.filter(() => dice.chance(0.2))) {
        Object.assign(query.box, someBox());
        query.move();
      }
      const before = queries.map(inside);
      const [share, scale] = [dice.of([0.01, 0.1, 0.9]), dice.of(scales)];
      const changed = new Set(rows.filter(() => dice.chance(share)));
      for (const row of changed) {
        Object.assign(row.attrs, spot(scale));
        row.isVisible = dice.chance(0.8);
        partition.file(row);
      }
      partition.wakeQueries();
      const faults = queries.flatMap((query, i) => {
        const [now, found, lists] = [inside(query), candidates(query), []];
        for (const bucket of query.buckets) bucket.addChanges(lists);
        const [ids, listed] = [new Set(found), new Set(lists.flat())];
        const { isWoken, isCut } = query.listener;
        Object.assign(query.listener, { isWoken: false, isCut: false });
        const due = [...before[i], ...now].filter((row) => changed.has(row));
        return [
          ids.size < found.length && 'a row is found twice',
          now.some(({ id }) => !ids.has(id)) && 'a row is not found',
          due.some((row) => !isWoken || !(isCut || listed.has(row))) && 'a change is missed',
          query.buckets.length > 200 && 'too many buckets',
        ].filter(Boolean);
      });
      expect(faults).toEqual([]);
      partition.endTick();
      expect(depthOf(partition.roots.get(0))).toBeLessThan(200);
    }
    for (const query of queries) query.withdraw();
    for (const row of rows) partition.file(Object.assign(row, { isVisible: false }));
    partition.endTick();
    expect([partition.roots.size, partition.cuts, partition.bytes]).toEqual([
      0,
      0,
      new Partition(BY_PLACE.scheme, []).bytes,
    ]);
  });

  test('is not changed by a zoom, and a query of any size looks at little more than it holds', () => {
    const rows = upTo(10_000).map((id) => rowAt(id, { x: id % 100, y: Math.floor(id / 100) }));
    const partition = new Partition(BY_PLACE.scheme, rows);
    const { bytes } = partition;
    for (let range = 1e-12; range < 1e12; range *= 4) {
      const query = openQuery(partition, square(50.5, 50.5, range));
      const held = Math.min(2 * range, 100) ** 2;
      expect(candidates(query).length).toBeLessThan(300 + 3 * held);
      expect(query.buckets.length).toBeLessThan(30);
      expect(partition.bytes).toBe(bytes);
      query.withdraw();
    }
  });

  test('wakes few of many small queries where there are hardly any rows', () => {
    const partition = new Partition(BY_PLACE.scheme, []);
    const queries = upTo(2000).map((i) => openQuery(partition, square(10 * (i % 50), 10 * Math.floor(i / 50), 1)));
    partition.file(rowAt(0, { x: 200, y: 200 }));
    partition.wakeQueries();
    expect(queries.filter(({ listener }) => listener.isWoken).length).toBeLessThan(40);
  });
});

describe("a topic's partitions", () => {
  function topicOf(count) {
    const table = new StateTable({ isOutdated: () => false }, () => true);
    const topic = new WatchedTopic('t', table, false);
    const add = () => {
      const row = table.create({ topic: 't', key: `${table.rows.length}`, from: { nodeId: 'n' }, serial: 0 }, true);
      table.poses.set([row.id, 0, row.id], 4 * row.id);
      table.show(row, 0);
      topic.file(row);
    };
    upTo(count).forEach(add);
    const open = (quota, equals, width = 1) => {
      const plan = { scheme: new Scheme(equals, ['x', 'y'], width, width), hashes: [0] };
      const user = {
        quota,
        lease: undefined,
        noteBuild() {},
        evict() {
          const former = user.lease;
          user.lease = topic.acquire(user, plan, ['x', 'y']);
          if (former) topic.release(former);
        },
      };
      user.evict();
      return user;
    };
    return { topic, add, open };
  }

  test('are one for all sizes, few for all attributes, and fewer for one node', () => {
    const { topic, open } = topicOf(10);
    for (const i of upTo(30)) open(undefined, [], 4 ** i);
    expect(topic.partitions.length).toBe(1);
    const greedy = new Quota(1e9);
    for (const i of upTo(30)) open(greedy, [`a${i}`]);
    expect(topic.partitions.length).toBe(5);
    for (const i of upTo(30)) open(new Quota(1e9), [`b${i}`]);
    expect(topic.partitions.length).toBe(9);
  });

  test('are paid for as they grow, by the first user with room, and given up when none has any', () => {
    const { topic, add, open } = topicOf(10);
    const quotas = [new Quota(20_000), new Quota(60_000)];
    const users = quotas.map((quota) => open(quota, ['heading']));
    const grow = (count) => {
      upTo(count).forEach(add);
      topic.endTick();
      return [...quotas.map(({ usedBytes }) => usedBytes > 0), ...topic.partitions.map(({ scheme }) => scheme.equals)];
    };
    expect([grow(0), grow(40), grow(100)]).toEqual([
      [true, false, ['heading']],
      [false, true, ['heading']],
      [false, false, []],
    ]);
    for (const { lease } of users) topic.release(lease);
    expect(topic.partitions).toEqual([]);
  });

  test("index a peer's long lists while its quota lasts, and its short ones always", () => {
    const [{ topic }, peerQuota] = [topicOf(10), new Quota(100_000)];
    const open = (count) =>
      topic.acquire(
        { peerQuota, noteBuild() {}, evict() {} },
        { scheme: new Scheme(['a'], []), hashes: upTo(count) },
        [],
      );
    const leases = [100, 100, 5].map(open);
    expect(leases.map(({ hashes }) => hashes.length)).toEqual([100, 1, 5]);
    for (const lease of leases) topic.release(lease);
    expect([peerQuota.usedBytes, topic.partitions]).toEqual([0, []]);
  });

  test.each([1, 2])('serve watches on more attributes than that, as brute force does (%i brokers)', async (brokers) => {
    const { sim, reader, writer } = await pair({ brokers });
    const { of: pick, chance } = diceFrom(brokers);
    const names = upTo(30).map((i) => `a${i}`);
    const attrsOf = (values) => Object.fromEntries(upTo(3).map(() => [pick(names), pick(values)]));
    const [states, watches] = [new Map(), new Set<{ filter; watch }>()];
    for (const _ of upTo(40)) {
      for (const key of upTo(8).map(() => `k${pick(upTo(60))}`)) {
        if (!states.has(key)) states.set(key, writer.state('t', key, attrsOf([1, 2])));
        else if (chance(0.8)) states.get(key).set(attrsOf([1, 2, undefined]));
        else {
          states.get(key).delete();
          states.delete(key);
        }
      }
      for (const each of watches) if (chance(0.05) && watches.delete(each)) each.watch.close();
      for (const filter of [{ [pick(names)]: 1 }, { [pick(names)]: { in: [1, 2] }, [pick(names)]: 2 }])
        watches.add({ filter, watch: reader.watch('t', filter) });
      await sim.settle();
      for (const { filter, watch } of watches) {
        const fits = ({ attrs }) => Object.entries(filter).every(([name, is]) => (is.in ?? [is]).includes(attrs[name]));
        expect(keysOf(watch)).toEqual([...states.keys()].filter((key) => fits(states.get(key))).sort());
      }
    }
    expect([...watches].filter(({ watch }) => watch.items.size > 0).length).toBeGreaterThan(8);
  });

  test('by one attribute have no bound, and are not among those that every row is filed in', () => {
    const [{ topic }, quota] = [topicOf(10), new Quota(1e9)];
    const open = (name) =>
      topic.acquire(
        { quota, noteBuild() {}, evict() {} },
        { scheme: new Scheme([name], []), hashes: [1], firstHashes: [1] },
        [],
      );
    const leases = upTo(30).map((i) => open(`a${i}`));
    expect([topic.partitions.length, new Set(leases.map(({ partition }) => partition)).size]).toEqual([4, 30]);
    for (const lease of leases) topic.release(lease);
    expect([quota.usedBytes, topic.partitions]).toEqual([0, []]);
  });

  test('leave watches right when their node has no room for an index', async () => {
    const { sim, reader } = await pair({
      failover: true,
      limits: { maxHeldBytes: 200_000, servers: { maxHeldBytes: 1e9 } },
    });
    const [errors, server] = [errorsOf(reader), await sim.connectOverBackbone()];
    const watches = [reader.watch('t', { n: 7, x: [0, 1000] }), reader.watch('t', { n: { in: [8, 399] } })];
    const states = [];
    for (const batch of upTo(4)) {
      for (const n of upTo(100).map((i) => 100 * batch + i)) states.push(server.state('t', `k${n}`, { n, x: n }));
      await sim.settle();
    }
    states[7].set({ x: -1 });
    states[9].set({ n: 7 });
    await sim.settle();
    expect([watches.map(keysOf), errors]).toEqual([[['k9'], ['k399', 'k8']], []]);
  });
});

test('a set of slots keeps only the words that it uses', () => {
  const [dice, set, model] = [diceFrom(5), new SlotSet(), new Set<number>()];
  for (const step of upTo(3000)) {
    const slot = model.size > 20 ? dice.of([...model]) : 40 * step + dice.below(3000);
    expect(set.has(slot)).toBe(model.has(slot));
    if (model.delete(slot)) set.delete(slot);
    else set.add(model.add(slot) && slot);
  }
  expect(set.toArray()).toEqual([...model].sort((a, b) => a - b));
  expect(set.words.length).toBeLessThanOrEqual(128);
});

test.each(ENGINE_NAMES)('under %s, a view that zooms in and out holds what is in range', async (engine) => {
  const { sim, join, errors } = await cluster(engine, { brokers: 2 });
  const [server, player, dice] = [await join(0), await join(1), diceFrom(2)];
  const spot = (spread = dice.of([4, 60, 3000])) => ({
    x: dice.below(2 * spread) - spread,
    y: dice.below(2 * spread) - spread,
  });
  const masters = upTo(150).map(() => server.world.spawn({ type: 'npc', ...spot() }));
  const view = player.world.view({ x: 0, y: 0, range: 1 });
  for (const range of [0, 0.01, 3, 50, 1e6, 700, 2]) {
    void view.update({ range });
    for (const master of masters) if (dice.chance(0.2)) master.move(spot());
    await sim.settle();
    const due = masters.filter((master) => isIn(square(0, 0, range), master));
    expect([...view.objects.keys()].sort()).toEqual(due.map(({ id }) => id).sort());
  }
  expect(errors).toEqual([]);
});
