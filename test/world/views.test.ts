import { describe, expect, it } from 'vitest';
import type { ViewOptions } from '../../client-sdk/index.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { errorsOf } from '../pubsub/pair.js';
import { thrownBy } from '../support/failures.js';
import { firings, idsIn, replicaIn, stage } from './stage.js';

const CENTRED = { x: 0, y: 0, range: 10 };

/** Each differs from CENTRED in one option. */
const VARIANTS: [ViewOptions, string][] = [
  [{ range: 9.99 }, 'hub'],
  [{ range: 0 }, 'hub'],
  [{ range: 10.01 }, 'corner edge hub past'],
  [{ range: 1e9 }, 'corner edge far hub past'],
  [{ x: 500, y: 490 }, 'far'],
  [{ x: 20.01 }, 'past'],
  [{ shape: 'circle' }, 'edge hub'],
  [{ margin: 5 }, 'corner edge hub'],
  [{ where: { type: 'npc' } }, 'corner edge'],
  [{ where: { type: { in: ['player', 'door'] } } }, 'hub'],
  [{ where: { team: 'red', level: [5, 9] } }, 'corner'],
  [{ where: { team: { not: 'red' } } }, 'edge'],
  [{ follow: 'far', x: undefined, y: undefined }, 'far'],
  [{ follow: 'past', x: undefined, y: undefined }, 'corner edge past'],
  [{ follow: 'absent', x: undefined, y: undefined }, ''],
];

describe.each(ENGINE_NAMES)('a view under %s', (engine) => {
  async function town() {
    const staged = await stage(engine);
    const spawn = (id: string, type: string, x: number, y: number, tags = {}) =>
      staged.host.spawn({ id, type, x, y, tags, props: { hp: 5, name: id } });
    const hub = spawn('hub', 'player', 0, 0, { team: 'red', level: 1 });
    const edge = spawn('edge', 'npc', 10, 0, { team: 'blue' });
    spawn('corner', 'npc', 10, -10, { team: 'red', level: 5 });
    spawn('past', 'npc', 10.01, 0);
    spawn('far', 'npc', 500, 500);
    await staged.sim.settle();
    return { ...staged, hub, edge };
  }

  it.each(VARIANTS)('opened with %j holds "%s" when it is ready', async (options, ids) => {
    const { guest } = await town();
    const view = guest.view({ ...CENTRED, ...options });
    const fired = firings(view);
    await view.ready;
    expect(idsIn(view)).toBe(ids);
    expect(fired()).toHaveLength(view.objects.size);
  });

  it.each(VARIANTS)('updated with %j holds "%s", and fires only the difference', async (options, ids) => {
    const { sim, guest } = await town();
    const view = guest.view(CENTRED);
    await view.ready;
    const fired = firings(view);
    await view.update(options);
    expect(idsIn(view)).toBe(ids);
    await sim.settle();
    const [before, after] = [['corner', 'edge', 'hub'], ids.split(' ').filter(Boolean)];
    expect(fired().sort()).toEqual([
      ...after.filter((id) => !before.includes(id)).map((id) => `enter ${id}`),
      ...before.filter((id) => !after.includes(id)).map((id) => `leave ${id} out-of-view`),
    ]);
  });

  it('goes from following to a point and back, and takes undefined for the default', async () => {
    const { guest } = await town();
    const view = guest.view({ follow: 'far', range: 10, shape: 'circle', where: { type: 'npc' } });
    await view.update({ x: 0, y: 0 });
    expect(idsIn(view)).toBe('edge');
    await view.update({ shape: undefined, where: undefined });
    expect(idsIn(view)).toBe('corner edge hub');
    await view.update({ follow: replicaIn(view, 'edge') });
    expect(idsIn(view)).toBe('corner edge hub past');
  });

  it('ends up as the last of several updates in one turn says, and a refused one changes nothing', async () => {
    const { guest } = await town();
    const view = guest.view(CENTRED);
    view.update({ follow: 'far' });
    view.update({ range: 1000 });
    expect(thrownBy(() => view.update({ follow: 'hub', range: -1 }))).toMatch(/^invalid-argument: view.range/);
    await view.update({ where: { type: 'npc' }, range: 499 });
    await view.ready;
    expect(idsIn(view)).toBe('far');
  });

  it('holds the object that it follows when it is ready, both being made in one turn', async () => {
    const { guest } = await town();
    const view = guest.view({ follow: guest.spawn({ id: 'me', type: 'player', x: 495, y: 500 }), range: 10 });
    await view.ready;
    expect(idsIn(view)).toBe('far me');
  });

  it('includes an edge that floating point would put just outside', async () => {
    const { host, guest } = await stage(engine);
    await host.spawn({ id: 'a', type: 't', x: 0.1 + 0.29, y: 0 }).ready;
    const view = guest.view({ x: 0.1, y: 0, range: 0.29 });
    await view.ready;
    expect(idsIn(view)).toBe('a');
  });

  it('lets go only past its margin, which can change', async () => {
    const { sim, guest, edge } = await town();
    const view = guest.view({ ...CENTRED, margin: 5 });
    await view.ready;
    edge.move({ x: 15 });
    await sim.settle();
    expect(idsIn(view)).toBe('corner edge hub');
    await view.update({ margin: 4.99 });
    expect(idsIn(view)).toBe('corner hub');
    await view.update({ margin: 50 });
    expect(idsIn(view)).toBe('corner hub');
  });

  it('takes in and lets go as tags change', async () => {
    const { sim, guest, edge } = await town();
    const view = guest.view({ ...CENTRED, where: { team: 'green' } });
    const fired = firings(view);
    for (const team of ['green', undefined]) {
      edge.setTags({ team });
      await sim.settle();
    }
    expect(fired()).toEqual(['enter edge', 'leave edge out-of-view']);
  });

  it('gets only its own props, beside other views of the same node', async () => {
    const { sim, guest, hub } = await town();
    const views = [['hp'], [], undefined].map((props) => guest.view({ ...CENTRED, props }));
    const shown = () => views.map((view) => replicaIn(view, 'hub').props);
    await Promise.all(views.map(({ ready }) => ready));
    expect(shown()).toEqual([{ hp: 5 }, {}, { hp: 5, name: 'hub' }]);
    const fired = views.map(firings);
    hub.set({ name: 'Ann' });
    await sim.settle();
    expect(fired.map((since) => since())).toEqual([[], [], ['update hub props']]);
    const next = [undefined, ['name'], []];
    await Promise.all(views.map((view, n) => view.update({ props: next[n] })));
    expect(shown()).toEqual([{ hp: 5, name: 'Ann' }, { name: 'Ann' }, {}]);
    expect(fired[0]().sort()).toEqual(['update corner props', 'update edge props', 'update hub props']);
  });

  it('is not sent the props that it did not ask for', async () => {
    const { sim, guest, hub } = await town();
    hub.set({ portrait: new Uint8Array(50_000) });
    await sim.settle();
    const sent = () => sim.brokers[1].stats().bytes.toNodes.total;
    const before = sent();
    const view = guest.view({ ...CENTRED, props: ['hp'] });
    await view.ready;
    hub.set({ portrait: new Uint8Array(50_001), hp: 4 });
    await sim.settle();
    expect(replicaIn(view, 'hub').props).toEqual({ hp: 4 });
    expect(sent() - before).toBeLessThan(5000);
  });

  it('goes on past a listener that throws', async () => {
    const { guest, guestNode } = await town();
    const errors = errorsOf(guestNode);
    const view = guest.view(CENTRED).on('enter', ({ id }) => {
      throw new Error(id);
    });
    await view.ready;
    expect(idsIn(view)).toBe('corner edge hub');
    expect(errors.sort()).toEqual(
      ['corner', 'edge', 'hub'].map((id) => `listener-failed: a listener for "enter" threw: ${id}`),
    );
  });

  it('can be updated from its own listener', async () => {
    const { sim, guest } = await town();
    const view = guest.view(CENTRED);
    view.once('enter', () => view.update({ follow: 'far' }));
    await sim.settle();
    expect(idsIn(view)).toBe('far');
  });

  it('fires nothing after close, and leaves other views alone', async () => {
    const { sim, guest, hub } = await town();
    const [view, other] = [guest.view(CENTRED), guest.view(CENTRED)];
    const fired = firings(view);
    view.on('enter', () => view.close());
    await Promise.all([view.ready, other.ready]);
    hub.move({ x: 1 });
    await sim.settle();
    expect([fired().length, idsIn(view), replicaIn(other, 'hub').x]).toEqual([1, '', 1]);
    expect(thrownBy(() => view.update({ range: 1 }))).toBe('closed: the view is closed');
  });
});
