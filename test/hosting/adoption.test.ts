import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { cluster, counting, lives, THING, upTo } from './cluster.js';

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  async function scene(options = {}) {
    const all = await cluster(engine, { failover: true, ...options });
    const [p, q, r] = [
      await all.host(0, counting([])),
      await all.host(1, counting([])),
      await all.host(2, counting([])),
    ];
    const view = (await all.join(2)).world.view({ x: 0, y: 0, range: 100 });
    return { ...all, p, q, r, view, log: lives(view) };
  }

  test.each([false, true])(
    'a dead host’s objects are adopted within graceMs (its broker dies too: %s)',
    async (isBoth) => {
      const { sim, p, q, r, view, log } = await scene();
      const secrets = { private: { gold: 1 }, hidden: { plan: 'x' }, tags: { team: 'red' } };
      const masters = upTo(8).map((i) => p.world.spawn({ ...THING, ...secrets, id: `A${i}`, survive: true }));
      p.world.spawn({ ...THING, id: 'mortal' });
      p.world.every(50, () => {
        for (const master of masters) master.setHidden({ atMs: sim.now });
      });
      await sim.advance(2000);
      const diedMs = sim.now;
      sim.crash(p.node);
      if (isBoth) sim.crash(sim.brokers[0]);
      await sim.advance(5000);
      const adopted = [q, r].flatMap(({ world }) => [...world.masters.values()]);
      expect(adopted.map(({ id }) => id).sort()).toEqual(masters.map(({ id }) => id));
      for (const master of adopted) {
        expect(master).toMatchObject({ ...secrets, survive: true });
        expect(diedMs - master.hidden.atMs).toBeLessThan(500);
      }
      await sim.advance(5000);
      expect(log.filter((entry) => !entry.startsWith('enter'))).toEqual(['leave mortal unreachable']);
      expect([...q.world.hosts.keys()].sort()).toEqual([q.id, r.id].sort());

      sim.crash(q.node);
      await sim.advance(10_000);
      expect([r.world.masters.size, view.objects.size, await view.objects.get('A0').call('add')]).toEqual([8, 8, 1]);
    },
  );

  test('a short outage moves nothing, and a host that comes back too late hears superseded', async () => {
    const { sim, p, q, r, view, log } = await scene();
    const reasons = [];
    p.world.spawn({ ...THING, survive: true }).on('lost', (reason) => reasons.push(reason));
    await sim.settle();
    sim.drop(p.node, 2000);
    await sim.advance(8000);
    expect([p.world.masters.size, reasons]).toEqual([1, []]);
    sim.drop(p.node, 9000);
    await sim.advance(20_000);
    expect([p.world.masters.size, q.world.masters.size + r.world.masters.size, reasons]).toEqual([
      0,
      1,
      ['superseded'],
    ]);
    expect([log, await view.objects.get('A').call('add')]).toEqual([['enter A'], 1]);
  });

  test('a partition heals to one master', async () => {
    const { sim, p, q, r, view } = await scene();
    p.world.spawn({ ...THING, survive: true });
    await sim.settle();
    sim.partition(sim.brokers[0]);
    await sim.advance(12_000);
    expect([p.world.masters.size, q.world.masters.size + r.world.masters.size]).toEqual([1, 1]);
    sim.partition();
    await sim.advance(12_000);
    const masters = [p, q, r].flatMap(({ world }) => [...world.masters.values()]);
    expect(masters.map(({ owner }) => owner)).toEqual([view.objects.get('A').owner]);
    expect(await view.objects.get('A').call('add')).toBe(1);
  });

  test('a host that closes passes on what must survive, and a destroyed object is never adopted', async () => {
    const { sim, p, q, r, log } = await scene();
    const [kept, ended] = ['A', 'B'].map((id) => p.world.spawn({ ...THING, id, survive: true }));
    await sim.settle();
    kept.set({ count: 7 });
    ended.destroy();
    await p.node.close();
    await sim.advance(10_000);
    expect([q, r].flatMap(({ world }) => [...world.masters.values()].map(({ props }) => props))).toEqual([
      { count: 7 },
    ]);
    expect(log.sort()).toEqual(['enter A', 'enter B', 'leave B destroyed']);
  });
});
