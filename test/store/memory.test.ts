import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bury, create, field, head } from '../../store/conformance/samples.js';
import { memoryStore } from '../../store/index.js';
import { SortedIds } from '../../store/memory/sorted-ids.js';
import { Process } from '../../testing/process.js';
import { seededRandom } from '../../testing/random.js';
import { nextTurn, Timeline } from '../../testing/timeline.js';

/** Nodes on virtual time. A call's outcome is noted as a value, a code, `plain`, or `pending`. */
function scene(seed = 1) {
  const timeline = new Timeline();
  async function pass(ms) {
    const endMs = timeline.now + ms;
    for (await nextTurn(); timeline.nextAt <= endMs; await nextTurn()) timeline.step();
    timeline.now = endMs;
  }
  async function outcomesOf(calls, ms = 0) {
    const outcomes = calls.map(() => 'pending');
    for (const [i, call] of calls.entries()) {
      call.catch((error) => error.code ?? 'plain').then((outcome) => (outcomes[i] = outcome));
    }
    await pass(ms);
    return outcomes;
  }
  async function node(store, skewMs = 0) {
    const clock = new Process(timeline, undefined, seededRandom(seed++), { skewMs });
    const [connection] = await outcomesOf([store.open({ clock })]);
    return { clock, connection, add: (id) => connection.write([[create(head('main', id))]]) };
  }
  return { pass, outcomesOf, node };
}

const idsIn = (store) => store.objects().map(({ id }) => id);
const lease = (holder) => ({ holder, note: new Uint8Array(0) });

test('objects() decodes what is live, and onWrite sees each commit before its answer', async () => {
  const { node, outcomesOf } = scene();
  const seen = [];
  const store = memoryStore({ onWrite: (writes) => seen.push([writes.map(({ head }) => head.id), idsIn(store)]) });
  const { connection } = await node(store);
  const [ann, boss] = [
    create(head('', 'ann'), field('gold', 5, 'private'), field('hp', [1])),
    create(head('main', 'boss')),
  ];
  await outcomesOf([[[ann], [boss]], [[ann]], [[ann], [bury(boss.head, 9)]]].map((groups) => connection.write(groups)));
  expect(seen).toEqual([
    [
      ['ann', 'boss'],
      ['ann', 'boss'],
    ],
    [['boss'], ['ann']],
  ]);
  expect(store.objects()).toEqual([{ ...ann.head, props: { hp: [1] }, private: { gold: 5 }, hidden: {}, tags: {} }]);
  expect(store.tombstones()).toEqual([bury(boss.head, 9).head]);
});

test.each([
  [{ isDown: true }, ['store-unavailable', 'store-unavailable']],
  [{ failRate: 1 }, ['store-unavailable', 'store-unavailable']],
  [{ isFull: true }, ['store-full', []]],
])('under %j nothing is written, and the same connection works afterwards', async (faults, outcomes) => {
  const { node, outcomesOf } = scene();
  const store = memoryStore();
  const { connection, add } = await node(store);
  store.faults = faults;
  expect(await outcomesOf([add('a'), connection.holders('main')], 60_000)).toEqual(outcomes);
  expect(idsIn(store)).toEqual([]);
  store.faults = {};
  expect(await outcomesOf([add('a')])).toEqual([[true]]);
});

test('a write whose answer is lost is made, and a late one is made after it has failed', async () => {
  const { node, outcomesOf, pass } = scene();
  const store = memoryStore();
  const { add } = await node(store);
  store.faults = { loseAnswerRate: 1 };
  expect(new Set(await outcomesOf([...'abcdefghij'].map(add), 60_000))).toEqual(new Set(['pending', 'plain']));
  expect(idsIn(store)).toHaveLength(10);
  store.faults = { lateRate: 1, lateMs: 500 };
  expect(await outcomesOf([add('late')], 499)).toEqual(['plain']);
  expect(idsIn(store)).not.toContain('late');
  await pass(1);
  expect(idsIn(store)).toContain('late');
});

test('a call takes effect halfway, so a crash or a freeze may come before it or after', async () => {
  const { node, outcomesOf, pass } = scene();
  const store = memoryStore();
  const [early, late, frozen] = [await node(store), await node(store), await node(store)];
  store.faults.delayMs = 100;
  const outcomes = await outcomesOf([early.add('early'), late.add('late'), frozen.add('frozen')], 49);
  early.clock.hasCrashed = true;
  frozen.clock.freeze(true);
  await pass(2);
  late.clock.hasCrashed = true;
  await pass(1000);
  expect(idsIn(store)).toEqual(['late']);
  frozen.clock.freeze(false);
  await pass(50);
  expect(outcomes).toEqual(['pending', 'pending', [true]]);
});

test('via() cuts one node off, and its nodes still meet the faults of the store', async () => {
  const { node, outcomesOf } = scene();
  const store = memoryStore();
  const route = store.via();
  const [a, b] = [await node(store), await node(route)];
  expect(b.connection.id).toBe(a.connection.id);
  route.faults = { isDown: true };
  expect(await outcomesOf([a.add('a'), b.add('b')])).toEqual([[true], 'store-unavailable']);
  [route.faults, store.faults] = [{}, { isFull: true }];
  expect(await outcomesOf([b.add('b')])).toEqual(['store-full']);
});

test("leases run by the store's clock, whatever the nodes' clocks say, and into the next simulation", async () => {
  const store = memoryStore();
  const first = scene();
  const [slow, fast] = [await first.node(store, -3_600_000), await first.node(store, 3_600_000)];
  await first.outcomesOf([slow.connection.renew(lease('slow'), 1000)], 600);
  expect(await first.outcomesOf([fast.connection.renew(lease('fast'), 0)])).toEqual([[lease('slow')]]);
  const second = scene();
  const { connection } = await second.node(store);
  await second.pass(399);
  expect(await second.outcomesOf([connection.renew(lease('next'), 0)], 1)).toEqual([[lease('slow')]]);
  expect(await second.outcomesOf([connection.renew(lease('next'), 0)])).toEqual([[]]);
});

test('a seed gives the same faults each time, and another seed gives others', async () => {
  async function play(seed) {
    const { node, outcomesOf } = scene(seed);
    const store = memoryStore();
    const { add, connection } = await node(store);
    store.faults = { delayMs: [1, 90], failRate: 0.2, loseAnswerRate: 0.2, lateRate: 0.2 };
    return [connection.id, await outcomesOf([...'abcdefghijklmnopqrst'].map(add), 20_000), idsIn(store)];
  }
  expect(await play(1)).toEqual(await play(1));
  expect((await play(2))[1]).not.toEqual((await play(1))[1]);
});

test('a slip in the faults, or a key that is twice in a call, is named', async () => {
  expect(() => memoryStore({ faults: { failrate: 1 } })).toThrow('did you mean "failRate"?');
  expect(() => memoryStore().via({ lateRate: 5 })).toThrow('via.faults.lateRate: expected a share from 0 to 1');
  expect(() => Object.assign(memoryStore(), { faults: { delayMs: [9, 1] } })).toThrow(
    'store.faults.delayMs: expected 9 or more',
  );
  const { connection } = await scene().node(memoryStore());
  const write = create(head('main', 'a'));
  await expect(connection.write([[write], [write]])).rejects.toThrow('"a" is in one call twice');
});

test('sorted ids agree with a sorted list, across many chunks', () => {
  const property = fc.property(fc.integer(), fc.integer({ min: 1, max: 1500 }), (seed, limit) => {
    const [random, ids, model] = [seededRandom(seed), new SortedIds(), new Set()];
    const anyId = () => String(Math.floor(random() * 4000));
    for (let step = 1; step <= 6000; step++) {
      const id = anyId();
      if (model.delete(id)) ids.delete(id);
      else if (model.add(id)) ids.add(id);
      if (step % 1000 !== 0) continue;
      const after = anyId();
      expect(ids.after(after, limit)).toEqual(
        [...model]
          .sort()
          .filter((each) => each > after)
          .slice(0, limit),
      );
    }
    expect(ids.after(undefined, 9999)).toEqual([...model].sort());
    for (const id of model) ids.delete(id);
    expect(ids.isEmpty).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 10 });
});
