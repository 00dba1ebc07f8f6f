import { describe, expect, it } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import type { SimOptions } from '../../testing/index.js';
import { errorsOf, upTo } from '../pubsub/pair.js';
import { rejectionOf, thrownBy } from '../support/failures.js';
import { firings, idsIn, replicaIn, stage } from './stage.js';

const TENTH_OF_A_DEGREE = Math.PI / 1800;

describe.each(ENGINE_NAMES)('an object under %s', (engine) => {
  async function watchedPlayer(options?: SimOptions) {
    const staged = await stage(engine, options);
    const me = staged.host.spawn({ id: 'p1', type: 'player', x: 0, y: 0, props: { hp: 100 }, tags: { team: 'red' } });
    await me.ready;
    const view = staged.guest.view({ follow: 'p1', range: 100 });
    await view.ready;
    return { ...staged, me, view, replica: replicaIn(view, 'p1'), fired: firings(view) };
  }

  it('is readable at once and unrounded at its master, and enters whole and rounded', async () => {
    const { sim, host, guest, hostNode } = await stage(engine);
    const entered: unknown[] = [];
    guest.view({ x: 0, y: 0, range: 10 }).on('enter', (object) => entered.push({ ...object }));
    const given = {
      id: 'p1',
      type: 'player',
      x: 1.23456,
      y: -0.074,
      z: 3.006,
      heading: 1,
      props: { hp: 1 },
      tags: { a: 1 },
    };
    const me = host.spawn(given);
    expect(me).toMatchObject({ ...given, owner: hostNode.id });
    await sim.settle();
    const rounded = { x: 1.23, y: -0.07, z: 3.01, heading: expect.closeTo(1, 2.7) };
    expect(entered).toMatchObject([{ ...given, ...rounded, owner: hostNode.id }]);
  });

  it('needs only a type and a position, and then gets an id of its own', async () => {
    const { sim, host, guest } = await stage(engine);
    const masters = [host, guest, host, guest].map((world) => world.spawn({ type: 'rock', x: 0, y: 0 }));
    const view = guest.view({ x: 0, y: 0, range: 1 });
    await sim.settle();
    expect(view.objects.size).toBe(4);
    for (const { id } of masters) {
      const { heading, z, props, tags } = replicaIn(view, id);
      expect([heading, z, props, tags]).toEqual([0, undefined, {}, {}]);
    }
  });

  it('keeps what a move does not name', async () => {
    const { sim, me, replica, fired } = await watchedPlayer();
    const poses: unknown[] = [];
    for (const move of [{ x: 1.5 }, { y: 2 }, { z: -3 }, { heading: Math.PI / 2 }, { x: 0, z: 0 }]) {
      me.move(move);
      await sim.settle();
      poses.push([replica.x, replica.y, replica.z, replica.heading]);
    }
    expect(poses).toEqual([
      [1.5, 0, undefined, 0],
      [1.5, 2, undefined, 0],
      [1.5, 2, -3, 0],
      [1.5, 2, -3, Math.PI / 2],
      [0, 2, 0, Math.PI / 2],
    ]);
    expect(fired()).toEqual(Array(5).fill('update p1 pose'));
  });

  it('shows any heading to a tenth of a degree', async () => {
    const { sim, me, replica } = await watchedPlayer();
    for (const heading of [0.001, -0.3, Math.PI, -Math.PI, 2 * Math.PI, 7.77, -1000.123]) {
      me.move({ heading });
      await sim.advance(150);
      expect(Math.abs(replica.heading - heading)).toBeLessThanOrEqual(TENTH_OF_A_DEGREE);
    }
  });

  it.each([
    [1, 7.6, 8],
    [0.25, 0.37, 0.25],
    [0.1, 0.29, 0.3],
    [5, -13, -15],
    [1e-7, -73.56725614, -73.5672561],
    [0.01, -0.001, 0],
  ])('with a precision of %d shows %d as %d', async (precision, x, shown) => {
    const { sim, me, replica } = await watchedPlayer({ world: { precision } });
    me.move({ x });
    await sim.settle();
    expect([me.x, replica.x]).toEqual([x, shown]);
  });

  it.each([-1e6, 2 ** 31, -(2 ** 33), 1e12, 2 ** 45, -(2 ** 52)])('travels to %d and back, in view', async (far) => {
    const { sim, me, host, view, replica } = await watchedPlayer();
    host.spawn({ id: 'near', type: 'rock', x: far + 96, y: -far });
    host.spawn({ id: 'beyond', type: 'rock', x: far + 104, y: -far });
    me.move({ x: far, y: -far, teleport: true });
    await sim.settle();
    expect([replica.x, replica.y, replica.teleports, idsIn(view)]).toEqual([far, -far, 1, 'near p1']);
    me.move({ x: 0.01, y: 0 }, { teleport: true });
    await sim.settle();
    expect([replica.x, replica.y, replica.teleports, idsIn(view)]).toEqual([0.01, 0, 2, 'p1']);
  });

  it('gathers no error from many steps below the precision', async () => {
    const { sim, me, replica } = await watchedPlayer();
    for (const _ of upTo(250)) {
      me.move({ x: me.x + 0.004, y: me.y - 0.016 });
      await sim.advance(20);
    }
    await sim.settle();
    expect([replica.x, replica.y]).toEqual([1, -4]);
  });

  it.each([10, 300, 100_000])('arrives with all the changes of one turn, with props of %i bytes', async (size) => {
    const { sim, me, view, fired } = await watchedPlayer();
    const seen: unknown[] = [];
    view.on('update', ({ x, props, tags }, changed) =>
      seen.push([x, props.text.length, tags.n, Object.isFrozen(changed)]),
    );
    for (const n of [1, 2]) {
      me.move({ x: n });
      await Promise.resolve();
      me.set({ text: 'a'.repeat(size + n) });
      me.setTags({ n });
      await sim.settle();
    }
    expect(fired()).toEqual(Array(2).fill('update p1 pose+props+tags'));
    expect(seen).toEqual([1, 2].map((n) => [n, size + n, n, true]));
  });

  it('fires nothing when nothing changed, or only below the precision', async () => {
    const { sim, me, fired } = await watchedPlayer();
    me.move({ x: 0.004, heading: 1e-5 });
    me.set({ hp: 100, absent: undefined });
    me.setTags({ team: 'red' });
    await sim.settle();
    me.set({ hp: 1, text: 'a'.repeat(1000) });
    me.set({ hp: 100, text: undefined });
    await sim.settle();
    expect(fired()).toEqual([]);
  });

  it('merges props and tags at the top level', async () => {
    const { sim, me, replica, fired } = await watchedPlayer();
    me.set({ bag: { gold: 1, keys: [7] }, pet: 'cat' });
    await sim.settle();
    me.set({ bag: { gold: 2 }, hp: undefined, pet: null });
    await sim.settle();
    me.setTags({ team: undefined, level: 3 });
    await sim.settle();
    for (const { props, tags } of [me, replica]) {
      expect([props, tags]).toStrictEqual([{ bag: { gold: 2 }, pet: null }, { level: 3 }]);
    }
    expect(fired()).toEqual(['update p1 props', 'update p1 props', 'update p1 tags']);
  });

  it("may have props and tags with the names of its own fields, or of the engine's", async () => {
    const { sim, me, replica } = await watchedPlayer();
    const names = ['x', 'y', 'id', 'heading', 'body', 'base', 'for', 'props', 'jumps', '#team', '__proto__'];
    const values = Object.fromEntries(names.map((name, n) => [name, n + 1]));
    me.set({ ...values, type: 'prop' });
    me.setTags(values);
    await sim.settle();
    expect(replica).toMatchObject({ id: 'p1', type: 'player', x: 0, y: 0, heading: 0, teleports: 0 });
    expect(new Map(Object.entries(replica.tags))).toEqual(new Map(Object.entries({ ...values, team: 'red' })));
    expect(new Map(Object.entries(replica.props))).toEqual(
      new Map(Object.entries({ ...values, hp: 100, type: 'prop' })),
    );
  });

  it('leaves as destroyed, and refuses changes after that', async () => {
    const { sim, me, fired } = await watchedPlayer();
    me.destroy();
    me.destroy();
    await sim.settle();
    expect(fired()).toEqual(['leave p1 destroyed']);
    expect([() => me.move({ x: 1 }), () => me.set({ hp: 1 }), () => me.setTags({ a: 1 })].map(thrownBy)).toEqual([
      'closed: cannot move the object: it was destroyed',
      'closed: cannot set properties: it was destroyed',
      'closed: cannot set tags: it was destroyed',
    ]);
  });

  it.each(['host', 'guest'] as const)('can be spawned again right after destroy, by the %s', async (who) => {
    const { sim, me, view, fired, ...worlds } = await watchedPlayer();
    me.destroy();
    await worlds[who].spawn({ id: 'p1', type: 'ghost', x: 1, y: 1, props: { boo: true } }).ready;
    await sim.settle();
    expect(fired()).toEqual(['leave p1 destroyed', 'enter p1']);
    const { type, props, tags } = replicaIn(view, 'p1');
    expect([type, props, tags]).toEqual(['ghost', { boo: true }, {}]);
  });

  it('keeps its id against a second spawn', async () => {
    const { sim, guest, fired } = await watchedPlayer();
    const rival = guest.spawn({ id: 'p1', type: 'player', x: 5, y: 5 });
    expect(await rejectionOf(rival.ready)).toBe('id-taken: "p1" is in use already; choose another');
    expect(thrownBy(() => rival.move({ x: 1 }))).toMatch(/^closed: /);
    await sim.settle();
    expect(fired()).toEqual([]);
  });

  it('reaches a view when it is at the limit of size, and has the longest id', async () => {
    const { host, guest } = await stage(engine);
    const id = 'i'.repeat(1024);
    await host.spawn({ id, type: 'map', x: 0, y: 0, props: { cells: new Uint8Array((1 << 20) - 100) } }).ready;
    const view = guest.view({ follow: id, range: 1 });
    await view.ready;
    expect(replicaIn(view, id).props.cells.length).toBe((1 << 20) - 100);
  });

  it('can teleport with as many tags as it was allowed to spawn with', async () => {
    const { host } = await stage(engine, { limits: { maxAttrs: 4 } });
    const me = host.spawn({ type: 'player', x: 0, y: 0, tags: { a: 1, b: 2, c: 3 } });
    expect(thrownBy(() => me.move({ x: 1, teleport: true }))).toBe('nothing was thrown');
  });

  it("reaches a view when the limits leave the user's filters no lists", async () => {
    const { replica } = await watchedPlayer({ limits: { maxListValues: 1 } });
    expect(replica.props).toEqual({ hp: 100 });
  });

  it('can be one of 3,000 of 2 KB that are spawned at once', async () => {
    const { sim, host, guest, hostNode, guestNode } = await stage(engine);
    const errors = [errorsOf(hostNode), errorsOf(guestNode)];
    const early = guest.view({ x: 0, y: 0, range: 100 });
    await early.ready;
    const textOf = (id: string): string => id.padEnd(2048, '.');
    const masters = upTo(3000).map((n) =>
      host.spawn({ id: `t${n}`, type: 'tree', x: n % 60, y: n / 60, props: { text: textOf(`t${n}`) } }),
    );
    await Promise.all(masters.map(({ ready }) => ready));
    const late = (await (await sim.connect()).join()).view({ x: 0, y: 0, range: 100 });
    await late.ready;
    expect(late.objects.size).toBe(3000);
    await sim.settle();
    for (const { objects } of [early, late]) {
      expect([...objects.values()].filter(({ id, props }) => props.text === textOf(id)).length).toBe(3000);
    }
    expect(errors).toEqual([[], []]);
  });
});
