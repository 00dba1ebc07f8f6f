import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Locator } from '../../broker/ownership/locator.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { seededRandom } from '../../testing/random.js';
import { cluster, tablesLeft, upTo } from './cluster.js';
import { enter } from './internals.js';

const HERO = { id: 'ann', type: 'hero', x: 0, y: 0 };
const STORED = { ...HERO, lineage: 'ann' };
const codeOf = (outcome: Promise<unknown>) => outcome.catch(({ code }) => code);

/** Two hosts and a caller. `ran` has the argument of each call that has run, wherever. */
async function game(engine = 'cached', options = {}, retry = false) {
  const staged = await cluster(engine, options);
  const ran = [];
  const setUp = (world) =>
    world.handle(
      'hero',
      'note',
      (hero, n) => {
        ran.push(n);
        hero.set({ all: [...(hero.props.all ?? []), n] });
        return n;
      },
      { retry },
    );
  const hosts = [await staged.host(0, setUp), await staged.host(1, setUp)];
  return { ...staged, ran, hosts, caller: await staged.join(2) };
}

function countLookups(): () => number {
  const spy = vi.spyOn(Locator.prototype, 'find');
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.length;
}

describe.each(ENGINE_NAMES)('calls by id under %s', (engine) => {
  it('need no view, keep their order behind a lookup, and fail as other calls do', async () => {
    const { sim, hosts, caller, ran, errors } = await game(engine);
    const { world } = caller;
    expect(await codeOf(world.call('ann', 'note', -1))).toBe('not-found');
    world.send('nobody', 'note', -2);
    await hosts[0].world.spawn(HERO).ready;
    const answers = upTo(20).map((n) => (n % 2 ? world.call('ann', 'note', n) : world.send('ann', 'note', n)));
    expect(await Promise.all(answers)).toEqual(upTo(20).map((n) => (n % 2 ? n : undefined)));
    expect([await codeOf(world.call('ann', 'fly')), ran, errors]).toEqual(['no-handler', upTo(20), []]);
    world.send('ann', 'fly');
    await sim.settle();
    expect(errors).toEqual([expect.stringMatching(/^no-handler: the send "fly"/)]);
  });

  it('follow an object from host to host, the caller among them, in order', async () => {
    const { sim, hosts, caller, ran, errors } = await game(engine);
    await hosts[0].world.spawn(HERO).ready;
    let count = 0;
    const stops = [caller, hosts[0]].map(({ world, id }) =>
      world.every(7, () => world.send('ann', 'note', [id, count++])),
    );
    for (const n of upTo(8)) await hosts[n % 2].world.masters.get('ann').transfer(hosts[(n + 1) % 2].id);
    for (const stop of stops) stop();
    await sim.settle();
    expect([ran.length, errors]).toEqual([count, []]);
    for (const { id } of [caller, hosts[0]]) {
      const own = ran.filter(([from]) => from === id).map(([, n]) => n);
      expect(own).toEqual(own.toSorted((a, b) => a - b));
    }
  });
});

describe.each([
  ['a new object', (world) => world.spawn(HERO)],
  ['the next generation', (world, generation) => enter(world, STORED, generation)],
  ['the next generation of a survivor', (world, generation) => enter(world, { ...STORED, survive: true }, generation)],
])('when the id passes to %s', (_, spawn) => {
  it.each([
    [0, false],
    [1, false],
    [0, true],
    [1, true],
  ])('at host %i, a caller that has not heard of it loses nothing (retry: %s)', async (at, retry) => {
    const { sim, hosts, ran, errors } = await game('cached', {}, retry);
    const world = await (await sim.connect({ broker: 2, link: { delayMs: 150 } })).join();
    const first = spawn(hosts[0].world, 1);
    await first.ready;
    await world.call('ann', 'note', 0);
    first.destroy();
    await spawn(hosts[at].world, 2).ready;
    const answers = [];
    for (const n of upTo(40)) {
      if (n % 3 === 2) answers.push(world.call('ann', 'note', n + 1));
      else world.send('ann', 'note', n + 1);
      await sim.advance(20);
    }
    await Promise.all(answers);
    await sim.settle();
    expect([ran, errors]).toEqual([upTo(41), []]);
  });

  it('at another host, since the first has closed, a send does not go to the closed one', async () => {
    const { sim, hosts, caller, ran, errors } = await game();
    const first = spawn(hosts[0].world, 1);
    await first.ready;
    await caller.world.call('ann', 'note', 0);
    first.destroy();
    await hosts[0].node.close();
    await spawn(hosts[1].world, 2).ready;
    caller.world.send('ann', 'note', 1);
    await sim.settle();
    expect([ran, errors]).toEqual([[0, 1], []]);
  });

  it.each([0, 1])("at host %i, a replica's call runs with no delay, and no earlier one again", async (at) => {
    const { sim, hosts, caller, ran, errors } = await game('cached', {}, true);
    const view = caller.world.view({ x: 0, y: 0, range: 5 });
    for (const generation of [1, 2, 3]) {
      const hero = spawn(hosts[generation === 2 ? at : 0].world, generation);
      await sim.settle();
      const sinceMs = sim.now;
      await view.objects.get('ann').call('note', generation);
      expect(sim.now - sinceMs).toBeLessThan(200);
      await sim.advance(1200);
      hero.destroy();
      await sim.settle();
    }
    expect([ran, errors]).toEqual([[1, 2, 3], []]);
  });
});

it.each(upTo(12))('through random ends, returns and transfers, each runs once and in order (seed %i)', async (seed) => {
  const { sim, hosts, caller, ran, errors } = await game('cached', { seed, delayMs: [1, 30] }, seed % 2 === 0);
  const [random, outcomes] = [seededRandom(seed), []];
  const spawn = (world, generation) =>
    seed % 3 > 0 ? enter(world, { ...STORED, survive: true }, generation) : world.spawn(HERO);
  let [at, count] = [0, 0];
  await spawn(hosts[0].world, 1).ready;
  const stop = caller.world.every(15, () => {
    const n = count++;
    if (random() < 0.5) caller.world.send('ann', 'note', n);
    else outcomes.push(codeOf(caller.world.call('ann', 'note', n)).then((outcome) => [n, outcome]));
  });
  for (const round of upTo(12)) {
    await sim.advance(600 * random());
    const master = hosts[at].world.masters.get('ann');
    if (random() < 0.5) {
      at = 1 - at;
      await master.transfer(hosts[at].id);
    } else {
      // The next claim is made at once, so no lookup finds the id free.
      master.destroy();
      at = Number(random() < 0.5);
      await spawn(hosts[at].world, 100 * (round + 1)).ready;
    }
  }
  stop();
  await sim.advance(6000);
  expect([ran, errors]).toEqual([upTo(count), []]);
  for (const [n, outcome] of await Promise.all(outcomes)) expect(outcome).toBe(n);
});

it.each(['host', 'broker'])('with retry, each call shows once after the crash of the %s', async (victim) => {
  const { sim, hosts, caller } = await game('cached', {}, true);
  hosts[0].world.spawn({ ...HERO, survive: true });
  await sim.settle();
  const answers = [];
  for (const n of upTo(60)) {
    if (n === 10) sim.crash(victim === 'host' ? hosts[0].node : sim.brokers[0]);
    if (n % 2) caller.world.send('ann', 'note', n);
    else answers.push(codeOf(caller.world.call('ann', 'note', n, { timeoutMs: 20_000 })));
    await sim.advance(n < 20 ? 7 : 250);
  }
  await sim.advance(5000);
  expect(await Promise.all(answers)).toEqual(upTo(30).map((n) => 2 * n));
  expect(hosts[1].world.masters.get('ann').props.all).toEqual(upTo(60));
});

it('looks up no own master, and many ids together, and renews an address in use with no pause', async () => {
  const { sim, hosts, caller } = await game();
  const lookups = countLookups();
  for (const n of upTo(50)) hosts[0].world.spawn({ ...HERO, id: `h${n}` });
  await Promise.all(upTo(50).map((n) => hosts[0].world.call(`h${n}`, 'note')));
  expect(lookups()).toBe(0);
  await Promise.all(upTo(50).map((n) => caller.world.call(`h${n}`, 'note')));
  await caller.world.call('h1', 'note');
  expect(lookups()).toBe(1);
  const startMs = sim.now;
  while (sim.now < startMs + 5000) {
    const sinceMs = sim.now;
    await caller.world.call('h1', 'note');
    expect(sim.now - sinceMs).toBeLessThanOrEqual(6 * 8 + 1);
  }
  expect(lookups()).toBeLessThanOrEqual(6);
});

it('does not run on an own master whose id turns out to be taken', async () => {
  const { hosts } = await game();
  const real = hosts[0].world.spawn(HERO);
  await real.ready;
  hosts[1].world.spawn(HERO).on('lost', () => {});
  await hosts[1].world.call('ann', 'note', 1);
  expect(real.props.all).toEqual([1]);
});

it('refuses bad arguments at once, and sends the arguments as they were', async () => {
  const { hosts, caller, sim } = await game();
  const { world } = caller;
  const sinceMs = sim.now;
  expect(() => world.send('', 'note')).toThrow(/^id: expected a non-empty string/);
  expect(() => world.send('ann', 5)).toThrow(/^name: /);
  expect(() => world.send('ann', 'note', new Map())).toThrow(/^args: /);
  await expect(world.call(undefined, 'note')).rejects.toThrow(/^id: /);
  await expect(world.call('ann', 'note', 1, { timeout: 1 })).rejects.toThrow(/timeoutMs/);
  expect(sim.now).toBe(sinceMs);
  await hosts[0].world.spawn(HERO).ready;
  const args = [1];
  const answer = world.call('ann', 'note', args);
  args.push(2);
  expect(await answer).toEqual([1]);
});

it('waits out an outage; a call that times out meanwhile never runs, and what waits is bounded', async () => {
  const { sim, hosts, caller, ran, errors } = await game('cached', { limits: { eventWindowBytes: 100_000 } });
  await hosts[0].world.spawn(HERO).ready;
  sim.stall(caller.node);
  caller.world.send('ann', 'note', 1);
  expect(await codeOf(caller.world.call('ann', 'note', 2, { timeoutMs: 300 }))).toBe('unreachable');
  expect(await codeOf(caller.world.call('ann', 'note', 'x'.repeat(100_000)))).toBe('limit-exceeded');
  sim.stall(caller.node, false);
  await caller.world.call('ann', 'note', 3);
  expect([ran, errors]).toEqual([[1, 3], []]);
});

it('ends with the node, and leaves nothing behind', async () => {
  const { sim, hosts, caller, errors } = await game();
  await hosts[0].world.spawn(HERO).ready;
  await caller.world.call('ann', 'note');
  const outcome = codeOf(caller.world.call('bob', 'note'));
  caller.world.send('bob', 'note');
  for (const { node } of [caller, ...hosts]) await node.close();
  expect(() => caller.world.send('ann', 'note')).toThrow(/closed/);
  await sim.settle();
  expect([await outcome, errors, tablesLeft(sim)]).toEqual(['closed', [], []]);
  await sim.close();
  await sim.advance(100);
  expect(sim.pendingTasks).toBe(0);
});
