import { describe, expect, test } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { rejectionOf, thrownBy } from '../support/failures.js';
import { cluster, counting, lives, THING, tablesLeft, upTo } from './cluster.js';

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  async function scene(options = {}) {
    const all = await cluster(engine, options);
    const ran: number[] = [];
    const [p, q, viewer] = [await all.host(0, counting(ran)), await all.host(1, counting(ran)), await all.join(2)];
    const view = viewer.world.view({ x: 0, y: 0, range: 100 });
    return { ...all, p, q, viewer, view, ran, log: lives(view) };
  }

  test('an object arrives whole and unrounded, and views see only its owner change', async () => {
    const { sim, p, q, view, log, errors } = await scene();
    const whole = { x: 1.23456, y: -2, z: 3, heading: 0.12345, props: { count: 0, bag: [1, { a: null }] } };
    const rest = { tags: { team: 'red' }, private: { gold: 5 }, hidden: { cooldown: 2 }, pinned: true };
    const master = p.world.spawn({ ...THING, ...whole, ...rest });
    const heard = [];
    master.on('lost', (reason) => heard.push(reason));
    q.world.on('gain', ({ id }) => heard.push(`gain ${id}`));
    await sim.settle();
    const replica = view.objects.get('A');
    view.on('update', (_object, changed) => heard.push(changed));
    await master.transfer(q.id);
    expect(heard.filter((each) => typeof each === 'string')).toEqual(['transferred', 'gain A']);
    await sim.settle();
    expect(q.world.masters.get('A')).toMatchObject({ ...whole, ...rest, owner: q.id });
    expect(heard.filter((each) => each.owner)).toEqual([{ pose: false, props: false, tags: false, owner: true }]);
    expect([p.world.masters.size, view.objects.get('A') === replica, replica.owner]).toEqual([0, true, q.id]);
    expect(thrownBy(() => master.move({ x: 1 }))).toContain('transferred');
    expect([log, errors]).toEqual([['enter A'], []]);
  });

  test('calls, sends and moves go on in order through ten transfers under delay and loss', async () => {
    const { sim, p, q, viewer, view, ran, log, errors } = await scene({ delayMs: [2, 30], loss: 0.02 });
    p.world.spawn(THING);
    await sim.settle();
    const replica = view.objects.get('A');
    const results = [];
    let sent = 0;
    const stops = [p, q].map(({ world }) =>
      world.every(10, () => world.masters.get('A')?.move({ x: world.masters.get('A').x + 0.01 })),
    );
    stops.push(
      viewer.world.every(7, () => {
        const number = sent++;
        if (number % 3) replica.send('add', number);
        else
          results.push(
            replica.call('add', number).then((count) => count === number + 1 && replica.props.count >= count),
          );
      }),
    );
    for (const round of upTo(10)) {
      const [from, to] = round % 2 ? [q, p] : [p, q];
      await from.world.masters.get('A').transfer(to.id);
      await sim.advance(17 * (round % 4));
    }
    for (const stop of stops) stop();
    await sim.settle();
    expect(ran).toEqual(upTo(sent));
    expect(new Set(await Promise.all(results))).toEqual(new Set([true]));
    expect([replica.props.count, log, errors]).toEqual([sent, ['enter A'], []]);
    expect(replica.x).toBeCloseTo(p.world.masters.get('A').x, 1);
    await Promise.all([p, q, viewer].map(({ node }) => node.close()));
    await sim.advance(20_000);
    expect(tablesLeft(sim)).toEqual([]);
  });

  test('transfers lose no write and keep calls in order, however short graceMs is', async () => {
    const { sim, p, q, viewer, view, ran, errors } = await scene({ graceMs: 0, delayMs: [10, 40] });
    p.world.spawn(THING);
    await sim.settle();
    let [sent, moves] = [0, 0];
    const stops = [
      viewer.world.every(8, () => view.objects.get('A')?.send('add', sent++)),
      ...[p, q].map(({ world }) =>
        world.every(8, () => {
          for (const thing of world.masters.values()) thing.move({ x: thing.x + 1 / 64 });
          moves += world.masters.size;
        }),
      ),
    ];
    for (const [from, to] of upTo(4).map((round) => (round % 2 ? [q, p] : [p, q])))
      await from.world.masters.get('A').transfer(to.id);
    for (const stop of stops) stop();
    await sim.settle();
    expect([ran, p.world.masters.get('A').x, errors]).toEqual([upTo(sent), moves / 64, []]);
  });

  test('a transfer to its own holder, or to an unknown, unwilling, dead or silent node, leaves it writable', async () => {
    const { sim, p, q, viewer, view, host, ran, log } = await scene();
    const [drained, silent] = [await host(1), await host(2)];
    const master = p.world.spawn(THING);
    await drained.world.drain();
    sim.crash(q.node);
    sim.stall(silent.node);
    const codes = [];
    for (const to of [p.id, 'nobody', viewer.id, drained.id, silent.id, q.id]) {
      const outcome = rejectionOf(master.transfer(to));
      view.objects.get('A').send('add', codes.length);
      codes.push((await outcome).split(':')[0]);
      master.move({ x: codes.length });
    }
    sim.stall(silent.node, false);
    await sim.settle();
    expect(codes).toEqual(['nothing was rejected', 'not-found', 'refused', 'refused', 'unreachable', 'unreachable']);
    expect([ran, log, silent.world.masters.size]).toEqual([upTo(6), ['enter A'], 0]);
    expect(view.objects.get('A')).toMatchObject({ x: 6, owner: p.id });
  });

  test('an object that is destroyed at any step of its transfer is gone everywhere', async () => {
    const { sim, p, q, view, errors } = await scene({ delayMs: 5 });
    for (let afterMs = 0; afterMs < 110; afterMs += 5) {
      const master = p.world.spawn(THING);
      await sim.settle();
      const stop = p.world.every(afterMs + 1, () => (p.world.masters.get('A') ?? q.world.masters.get('A'))?.destroy());
      await master.transfer(q.id).catch(() => {});
      await sim.advance(300);
      stop();
      await sim.settle();
      expect([p.world.masters.size, q.world.masters.size, view.objects.size], `at ${afterMs} ms`).toEqual([0, 0, 0]);
    }
    expect(errors).toEqual([]);
  });

  test('an id is free again right after destroy, also while its object is on offer', async () => {
    const { sim, p, q, view, errors } = await scene({ delayMs: 40 });
    for (let afterMs = 220; afterMs < 500; afterMs += 40) {
      const master = p.world.spawn(THING);
      await sim.settle();
      master.transfer(q.id).catch(() => {});
      await sim.advance(afterMs);
      if (!p.world.masters.has('A')) break;
      master.destroy();
      const next = p.world.spawn({ ...THING, props: { count: 1 } });
      await sim.settle();
      expect(
        [p.world.masters.get('A') === next, q.world.masters.size, view.objects.get('A')?.props.count],
        `at ${afterMs} ms`,
      ).toEqual([true, 0, 1]);
      next.destroy();
      await sim.advance(2000);
    }
    expect(errors).toEqual([]);
  });

  test('a handler may transfer its own object, and one that waits is let finish first', async () => {
    const { sim, p, q, view } = await scene();
    const other = q.world.spawn({ ...THING, id: 'B' });
    p.world.handle('thing', 'go', (thing) => thing.transfer(q.id));
    p.world.handle('thing', 'slow', async (thing) => {
      for (const i of upTo(5))
        await p.world
          .near(0, 0, 10)
          .find(({ id }) => id === 'B')
          .call('add', i);
      thing.set({ isDone: true });
    });
    await p.world.host({ halo: 10 });
    p.world.spawn(THING);
    await sim.settle();
    await Promise.all([view.objects.get('A').call('slow'), view.objects.get('A').call('go')]);
    expect([q.world.masters.get('A').props.isDone, other.props.count]).toEqual([true, 5]);
  });

  test('two objects whose handlers call each other are transferred without waiting for each other', async () => {
    const { sim, p, q, view, ran } = await scene({ delayMs: 5 });
    const masters = [p.world.spawn(THING), p.world.spawn({ ...THING, id: 'B' })];
    const transfers = [];
    p.world.handle('thing', 'pester', async (thing) => {
      transfers.push(Promise.resolve().then(() => thing.transfer(q.id)));
      for (const i of upTo(8)) await masters.find((each) => each !== thing).call('add', i);
    });
    await sim.settle();
    const startMs = sim.now;
    await Promise.all([...view.objects.values()].map((replica) => replica.call('pester')));
    await Promise.all(transfers);
    expect([ran.length, q.world.masters.size]).toEqual([16, 2]);
    expect(sim.now - startMs).toBeLessThan(500);
  });

  test('takeover gives an id to its new holder at once, and the old one hears superseded', async () => {
    const { sim, join, view } = await scene();
    const [before, after] = [await join(0), await join(1)];
    const reasons = [];
    await before.world.spawn(THING).on('lost', (reason) => reasons.push(reason)).ready;
    expect(await rejectionOf(after.world.spawn(THING).ready)).toContain('id-taken');
    await after.world.spawn({ ...THING, x: 5, takeover: true }).ready;
    await sim.settle();
    await before.node.close();
    await sim.settle();
    expect([reasons, view.objects.get('A')?.owner, view.objects.get('A')?.x]).toEqual([['superseded'], after.id, 5]);
  });
});

test('a host closes cleanly while a call waits there for one that was lost with the last holder', async () => {
  const { sim, host, join, errors } = await cluster('cached');
  const ran: number[] = [];
  const [p, q, viewer] = [await host(0), await host(1, counting(ran)), await join(2)];
  const view = viewer.world.view({ x: 0, y: 0, range: 100 });
  const master = p.world.spawn(THING);
  await sim.settle();
  const stale = view.objects.get('A');
  await view.close();
  await master.transfer(q.id);
  sim.crash(p.node);
  stale.send('add', 0);
  const fresh = viewer.world.view({ x: 0, y: 0, range: 100 });
  await sim.advance(500);
  const replica = fresh.objects.get('A');
  const outcome = rejectionOf(replica.call('add', 1));
  await sim.advance(100);
  expect([q.world.masters.size, ran]).toEqual([1, []]);
  await q.node.close();
  expect([await outcome, errors]).toEqual([expect.stringMatching(/^outcome-unknown/), []]);
});
