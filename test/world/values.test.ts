// Users' values on every way that they can take, from this realm and from another.
import { deepStrictEqual } from 'node:assert';
import { createContext, runInContext, runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { cluster } from '../hosting/cluster.js';
import { replicaIn } from './stage.js';

const other = createContext();
const REALMS = [
  (source: string) => new Function(`return ${source}`)(),
  (source: string) => runInContext(source, other),
];

/** The source of a value, and what must arrive. */
type Sample = [source: string, arrives: unknown];

const units = fc.constantFrom('a', 'é', '\0', '\ufeff', '🦊', '\ud83e', '\udd8a');
const text = fc.oneof(fc.string({ unit: units }), fc.string({ unit: units, minLength: 110, maxLength: 120 }));
const number = fc.oneof(
  fc.double(),
  fc.maxSafeInteger(),
  fc.constantFrom(-0, Number.NaN, 2 ** 53, -(2 ** 63), 2 ** 64),
);
const key = fc.oneof(text, fc.constantFrom('constructor', 'toString', 'length', '0', 'then'));
const bytes = fc.array(fc.nat(255), { maxLength: 5 });
const MAKERS = ['{}', 'Object.create(null)', 'new (class { method() {} })()'];

const { sample } = fc.letrec<{ sample: Sample }>((tie) => ({
  sample: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(text, fc.boolean(), fc.constant(null)).map((value): Sample => [JSON.stringify(value), value]),
    number.map((value): Sample => [Object.is(value, -0) ? '-0' : String(value), value]),
    fc.date({ noInvalidDate: true }).map((date): Sample => [`new Date(${date.getTime()})`, date]),
    bytes.map((all): Sample => [`Uint8Array.of(9, ${all}).subarray(1)`, Uint8Array.from(all)]),
    // A list has no `undefined` and no holes.
    fc
      .array(fc.oneof(tie('sample'), fc.constantFrom<Sample>(['undefined', null], ['', null])), { maxLength: 4 })
      .map((items): Sample => [`[${items.map(([source]) => `${source},`).join('')}]`, items.map(([, item]) => item)]),
    fc
      .tuple(
        fc.constantFrom(...MAKERS),
        fc.uniqueArray(fc.tuple(key, tie('sample')), { maxLength: 3, selector: ([name]) => name }),
      )
      .map(([maker, entries]): Sample => {
        const members = entries.map(([name, [source]]) => `${JSON.stringify(name)}: ${source}`);
        const arrives = Object.fromEntries(entries.map(([name, [, value]]) => [name, value]));
        return [`Object.assign(${maker}, { gone: undefined, ${members} })`, arrives];
      }),
  ),
}));

const REFUSED = [
  '1n',
  'Symbol()',
  '() => {}',
  'new Map([[1, 2]])',
  'new Set([1])',
  'new (class extends Map {})()',
  'new WeakMap()',
  'new Float32Array(1)',
  'new Uint8ClampedArray(1)',
  'new ArrayBuffer(1)',
  'new DataView(new ArrayBuffer(1))',
  'new Date(NaN)',
  'new Number(1)',
  'new String("a")',
  'new Boolean(true)',
  'Object(1n)',
  '/a/',
  'new Error("a")',
  'Promise.resolve()',
  '({ [Symbol.toStringTag]: "Uint8Array" })',
  'JSON.parse(\'{ "__proto__": 1 }\')',
];

const at = { type: 'box', x: 0, y: 0 };

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  it('a value of either realm is the same at its master, its viewers, its handlers and its next owners', async () => {
    const { sim, errors, join, host } = await cluster(engine);
    const [first, second, third, player] = [await host(0), await host(1), await host(2), await join(1)];
    const view = player.world.view({ x: 0, y: 0, range: 10 });
    const heard: Record<string, unknown> = {};
    view.on('broadcast', ({ data }) => Object.assign(heard, { broadcast: data }));
    await player.node.subscribe('values', {}, ({ data }) => Object.assign(heard, { event: data }));
    const { items } = player.node.watch('values');
    const state = first.node.state('values', 'all', {});
    const samples = fc.sample(fc.array(sample, { minLength: 8, maxLength: 8 }), { seed: 15, numRuns: 6 });
    const all = new Map<string, unknown>();

    for (const [index, parts] of samples.entries()) {
      const id = `box${index}`;
      const value = REALMS[index % 2](`[${parts.map(([source]) => source)}]`);
      const arrives = parts.map(([, part]) => part);
      const data = { value };
      const box = first.world.spawn({ ...at, id, props: data, private: data, boundTo: player.id, survive: true });
      first.world.handle('box', 'swap', (_box, args) => Object.assign(heard, { args }) && value);
      await sim.advance(300);
      box.set({ later: value });
      box.setHidden(data);
      state.set({}, data);
      first.world.broadcast('show', at, value);
      first.node.publish('values', {}, value);
      const replica = replicaIn(view, id);
      heard.answer = await replica.call('swap', value);
      heard.ownAnswer = await box.call('swap', value);
      await sim.advance(300);
      await box.transfer(second.id);
      const next = second.world.masters.get(id);
      const shown = [
        box.props,
        box.private,
        box.hidden,
        replica.props,
        replica.private,
        state.data,
        items.get('all').data,
      ];
      const values = [...shown, next.props, next.private, next.hidden].map((each) => each.value);
      expect(Object.keys(heard)).toHaveLength(5);
      for (const each of [...values, box.props.later, replica.props.later, ...Object.values(heard)])
        deepStrictEqual(structuredClone(each), arrives);
      all.set(id, arrives);
    }

    await sim.advance(500);
    sim.crash(second.node);
    await sim.advance(10_000);
    for (const [id, arrives] of all) {
      const adopted = first.world.masters.get(id) ?? third.world.masters.get(id);
      deepStrictEqual([adopted.props.value, adopted.private.value, adopted.hidden.value], [arrives, arrives, arrives]);
    }
    expect(errors).toEqual([]);
  });

  it('tags and attributes keep minus zero and a byte-order mark', async () => {
    const { sim, join } = await cluster(engine);
    const [owner, viewer] = [await join(0), await join(1)];
    const tags = { zero: -0, marked: '\ufeffa', long: `\ufeff${'a'.repeat(99)}`, large: 2 ** 60 };
    const view = viewer.world.view({ x: 0, y: 0, range: 10, where: { zero: 0 } });
    const { items } = viewer.node.watch('values', { zero: 0 });
    const box = owner.world.spawn({ ...at, id: 'box', tags });
    owner.node.state('values', 'all', tags);
    await sim.advance(500);
    expect([box.tags, replicaIn(view, 'box').tags, items.get('all').attrs]).toEqual([tags, tags, tags]);
  });
});

it('what would not arrive is refused with its path, whichever realm made it, and changes nothing', async () => {
  const sim = createSim();
  const node = await sim.connect();
  const world = await node.join();
  const box = world.spawn({ ...at, props: { a: 1 } });
  for (const source of REFUSED) {
    for (const make of REALMS) {
      const data = { a: [make(source)] };
      world.handle('box', 'get', () => data);
      const ways = {
        'spawn.props': () => world.spawn({ ...at, props: data }),
        props: () => box.set(data),
        private: () => box.setPrivate(data),
        hidden: () => box.setHidden(data),
        data: () => node.state('values', 'all', {}, data),
        args: () => box.send('get', data),
      };
      for (const [path, way] of Object.entries(ways)) expect(way, source).toThrow(new RegExp(`^${path}\\.a\\.0[.:]`));
      await expect(box.call('get')).rejects.toThrow(/^result\.a\.0[.:]/);
    }
  }
  expect([box.props, box.private, box.hidden]).toEqual([{ a: 1 }, {}, {}]);
});

it('a master copies the bytes that a Buffer views, and no more', async () => {
  const world = await (await createSim().connect()).join();
  const buffer = Buffer.from([1, 2, 3, 4]);
  const box = world.spawn({ ...at, props: { bytes: buffer.subarray(1, 3) } });
  buffer.fill(0);
  deepStrictEqual(box.props.bytes, Buffer.of(2, 3));
  expect(box.props.bytes.buffer.byteLength).toBe(2);
});

it('errors and promises of another realm are taken for what they are', async () => {
  const sim = createSim();
  const node = await sim.connect();
  const world = await node.join();
  const errors: string[] = [];
  node.on('error', ({ message }) => errors.push(message));
  world.handle(
    'box',
    'open',
    runInNewContext('async () => { throw Object.assign(new Error("locked"), { code: "no" }); }'),
  );
  await expect(world.spawn(at).call('open')).rejects.toMatchObject({ code: 'no', message: 'locked' });

  const filter = runInNewContext('({ x: [0, 5], team: { in: ["red"] } })');
  await node.subscribe('news', filter, runInNewContext('async () => { throw new Error("deaf"); }'));
  node.publish('news', runInNewContext('({ x: 1, team: "red" })'));
  await sim.advance(200);
  expect(errors).toEqual(['a listener for "news" threw: deaf']);
});

it("a broker takes options of another realm, and does not take an async rule's promise for a yes", async () => {
  const sim = createSim(
    runInNewContext('({ logLevel: "silent", worlds: { main: { engine: "object", interest: async () => false } } })'),
  );
  const [owner, viewer] = [await (await sim.connect()).join(), await (await sim.connect()).join()];
  owner.spawn(at);
  const view = viewer.view(runInNewContext('({ x: 0, y: 0, range: 10, props: ["a"] })'));
  await sim.advance(500);
  expect(view.objects.size).toBe(0);
});

it('a master’s copy of an instance keeps its class, as the instance itself did in the release', async () => {
  class Vector {
    constructor(public parts: number[]) {}
    get sum() {
      return this.parts[0] + this.parts[1];
    }
  }
  const world = await (await createSim().connect()).join();
  const given = { speed: new Vector([1, 2]), name: Buffer.from('ann') };
  const { props } = world.spawn({ ...at, props: given });
  given.speed.parts[0] = 50;
  given.name.fill(0);
  expect([props.speed.sum, props.name.toString()]).toEqual([3, 'ann']);
});

it('so does its copy of a list, and a dictionary with no prototype gets none', async () => {
  class Stack extends Array {
    get top() {
      return this.at(-1);
    }
  }
  const world = await (await createSim().connect()).join();
  const given = { stack: Stack.of(1, 2), scores: Object.create(null) };
  const { props } = world.spawn({ ...at, props: given });
  given.stack.push(3);
  expect([props.stack.top, props.scores.constructor]).toEqual([2, undefined]);
});

it('a master or a replica that is given as a value stays the live one, as in the release', async () => {
  const { sim, errors, host } = await cluster('cached');
  const [{ world }, next] = [await host(), await host()];
  const prey = world.spawn({ ...at, id: 'prey' });
  const view = world.view({ x: 0, y: 0, range: 10 });
  await sim.advance(300);
  const wolf = world.spawn({ ...at, id: 'wolf', hidden: { target: prey } });
  wolf.setHidden({ seen: [replicaIn(view, 'prey')] });
  prey.move({ x: 3 });
  await sim.advance(300);
  expect([wolf.hidden.target.x, wolf.hidden.seen[0].x]).toEqual([3, 3]);
  await wolf.transfer(next.id);
  expect(next.world.masters.get('wolf').hidden).toMatchObject({ target: { id: 'prey' }, seen: [{ id: 'prey', x: 3 }] });
  expect(errors).toEqual([]);
});
