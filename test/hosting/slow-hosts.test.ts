import { describe, expect, test } from 'vitest';
import { rejectionOf } from '../support/failures.js';
import { cluster, counting, THING, upTo } from './cluster.js';
import { outcomeOf } from './surviving-calls.js';

/** Every hop takes 10 ms, so a test can strike between two steps of a transfer. */
async function scene(options = {}) {
  const all = await cluster('cached', { brokers: 1, delayMs: 10, ...options });
  const [p, q] = [await all.host(0, counting([])), await all.host(all.sim.brokers.length - 1, counting([]))];
  const master = p.world.spawn(THING);
  const reasons = [];
  master.on('lost', (reason) => reasons.push(reason));
  await all.sim.settle();
  async function until(isDone: () => unknown): Promise<void> {
    for (let ms = 0; !isDone(); ms++) {
      if (ms === 1000) throw new Error('it did not happen');
      await all.sim.advance(1);
    }
  }
  return { ...all, p, q, master, reasons, until, isOffered: () => master.authority.draft };
}

describe('a drain', () => {
  test('waits for a host that is busy for longer than three rounds of offers', async () => {
    const { sim, p, q } = await scene({ graceMs: 30_000 });
    for (const x of upTo(40)) p.world.spawn({ type: 'npc', x, y: 0, survive: true });
    sim.freeze(q.node);
    const drained = outcomeOf(p.world.drain().then(() => 'drained'));
    await sim.advance(12_000);
    sim.freeze(q.node, false);
    await sim.advance(5000);
    expect([drained.value, q.world.masters.size]).toEqual(['drained', 41]);
  });

  test('does not wait for a busy host while another is free', async () => {
    const { sim, p, q, host } = await scene({ graceMs: 30_000 });
    const r = await host(0);
    for (const x of upTo(9)) p.world.spawn({ type: 'npc', x, y: 0 });
    sim.freeze(q.node);
    const sinceMs = sim.now;
    await p.world.drain();
    expect([r.world.masters.size, sim.now - sinceMs < 3500]).toEqual([10, true]);
  });

  test('names a host that brokers have lost, and says no-host once that has gone', async () => {
    const { sim, p, q } = await scene();
    sim.crash(q.node);
    expect(await rejectionOf(p.world.drain())).toMatch(
      new RegExp(`^unreachable: .*1 objects.*lost touch with "${q.id}"`),
    );
    await sim.advance(2000);
    expect(await rejectionOf(p.world.drain())).toMatch(/^no-host: /);
  });

  test('names a host that refuses, and its reason', async () => {
    const { p, q } = await scene({ limits: { maxStates: 3 } });
    for (const x of upTo(3)) q.world.spawn({ type: 'npc', x, y: 0 });
    expect(await rejectionOf(p.world.drain())).toMatch(new RegExp(`^refused: .*"${q.id}" did not take "A".*maxStates`));
    expect(p.world.hosts.has(p.id)).toBe(true);
  });

  test('goes on once its own node has reconnected', async () => {
    const { sim, p, q } = await scene({ graceMs: 30_000 });
    const drained = p.world.drain();
    await sim.advance(35);
    sim.drop(p.node, 10_000);
    await drained;
    expect(q.world.masters.size).toBe(1);
  });
});

describe('a transfer', () => {
  test.each([85, 95, 115])(
    'succeeds though its receiver stops for most of graceMs after Claimed (at %i ms)',
    async (atMs) => {
      const { sim, q, master, reasons, errors } = await scene({ graceMs: 20_000 });
      const outcome = outcomeOf(master.transfer(q.id).then(() => 'done'));
      await sim.advance(atMs);
      if (reasons.length === 0) master.set({ count: 1 });
      const { count } = master.props;
      sim.freeze(q.node);
      await sim.advance(12_000);
      sim.freeze(q.node, false);
      await sim.advance(2000);
      expect([outcome.value, q.world.masters.get('A')?.props.count, errors]).toEqual(['done', count, []]);
    },
  );

  test('keeps the writes of a sender that is cut off for most of graceMs', async () => {
    const { sim, p, q, master, until, isOffered } = await scene();
    const outcome = outcomeOf(master.transfer(q.id).then(() => 'done'));
    await until(isOffered);
    await sim.advance(15);
    sim.drop(p.node, 3900);
    master.set({ count: 1 });
    await sim.advance(8000);
    expect([outcome.value, q.world.masters.get('A')?.props.count]).toEqual(['done', 1]);
  });

  test.each([
    ['never had the offer', 0, 'p'],
    ['has claimed the object', 15, 'q'],
  ])(
    'does not hold an object still while its sender stays cut off, and the receiver %s',
    async (_, afterMs, winner) => {
      const { sim, master, until, isOffered, ...hosts } = await scene({ graceMs: 2000 });
      const outcome = outcomeOf(master.transfer(hosts.q.id));
      await until(isOffered);
      await sim.advance(afterMs);
      sim.drop(hosts.p.node, 6000);
      await sim.advance(5000);
      expect([outcome.value, isOffered()]).toEqual(['outcome-unknown', undefined]);
      await sim.advance(20_000);
      expect(['p', 'q'].filter((name) => hosts[name].world.masters.has('A'))).toEqual([winner]);
    },
  );

  test.each(['A', 'B', 'C', 'D'])(
    'of %s leaves a master when a partition lets each side decide for its own',
    async (id) => {
      const { sim, p, q, until } = await scene({ brokers: 2 });
      const master = p.world.spawn({ ...THING, id: `far ${id}` }).on('lost', () => {});
      await sim.settle();
      outcomeOf(master.transfer(q.id));
      await until(() => master.authority.draft);
      await sim.advance(25);
      sim.partition(sim.brokers[0]);
      await sim.advance(3000);
      sim.partition();
      await sim.advance(10_000);
      expect([p, q].filter(({ world }) => world.masters.has(master.id))).toHaveLength(1);
    },
  );

  test('lists the object that arrives while the receiver spawns its id', async () => {
    const { sim, q, master, until, isOffered } = await scene();
    const listed = [];
    q.world.on('gain', (gained) => listed.push(q.world.masters.get('A') === gained));
    void master.transfer(q.id);
    await until(isOffered);
    await sim.advance(45);
    const taken = rejectionOf(q.world.spawn({ ...THING, x: 5 }).ready);
    await sim.settle();
    expect([listed, await taken, q.world.masters.get('A')?.x]).toEqual([[true], expect.stringMatching(/^id-taken/), 0]);
  });
});
