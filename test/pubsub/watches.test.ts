import { describe, expect, it } from 'vitest';
import { rejectionOf, thrownBy, untyped } from '../support/failures.js';
import { CLUSTERS, firings, keysOf, pair, upTo } from './pair.js';

const axes = ['lon', 'lat'] as const;

describe.each(CLUSTERS)('a watch on $cluster', ({ brokers }) => {
  async function fleet() {
    const { sim, writer, reader } = await pair({ brokers });
    const van = (key: string, lon: number, lat: number, team = 'red') =>
      writer.state('vans', key, { lon, lat, team }, { load: 3, fuel: 50 });
    const vans = { hub: van('hub', 0, 0), edge: van('edge', 1, 0, 'blue'), corner: van('corner', 1, 1) };
    van('far', 50, 50);
    writer.state('vans', 'nowhere', { team: 'red' });
    await sim.settle();
    return { sim, writer, reader, ...vans };
  }

  it('is ready once all that matched has entered', async () => {
    const { sim, writer, reader } = await pair({ brokers, delayMs: [1, 30] });
    await Promise.all(upTo(500).map((n) => writer.state('t', `k${n}`, { n }).ready));
    const watch = reader.watch('t', { n: [100, 399] });
    const fired = firings(watch);
    expect(watch.items.size).toBe(0);
    await watch.ready;
    expect([watch.items.size, fired().length]).toEqual([300, 300]);
    await sim.settle();
    expect(fired()).toEqual([]);
  });

  it("holds its own node's state as soon as it is ready", async () => {
    const { reader } = await pair({ brokers });
    for (const n of upTo(5)) reader.state('t', `k${n}`, {});
    const watch = reader.watch('t');
    await watch.ready;
    expect(watch.items.size).toBe(5);
  });

  it('fires enter, update and leave as a state crosses its filter, with items already up to date', async () => {
    const { sim, reader, hub } = await fleet();
    const watch = reader.watch('vans', { lon: [10, 20] });
    const seen: unknown[] = [];
    const note = (name: string) => (item: unknown) => seen.push([name, watch.items.get('hub') === item]);
    watch.on('enter', note('enter')).on('update', note('update')).on('leave', note('leave'));
    for (const lon of [10, 20, 20.001, 15, undefined]) {
      hub.set({ lon });
      await sim.settle();
    }
    const [enter, update, leave] = [
      ['enter', true],
      ['update', true],
      ['leave', false],
    ];
    expect(seen).toEqual([enter, update, leave, enter, leave]);
  });

  it.each([
    [{ x: 0, y: 0, range: 1 }, 'corner edge hub'],
    [{ x: 0, y: 0, range: 0 }, 'hub'],
    [{ x: 0, y: 0, range: 1, shape: 'circle' }, 'edge hub'],
    [{ x: 1, y: -1, range: 1 }, 'edge hub'],
    [{ x: 0, y: 0, range: 1, where: { team: 'red' } }, 'corner hub'],
    [{ x: 0, y: 0, range: 0.5, margin: 5 }, 'hub'],
    [{ x: 0, y: 0, range: Number.MAX_VALUE }, 'corner edge far hub'],
    [{ follow: 'far', range: 49 }, 'corner far'],
    [{ follow: 'hub', range: 1, where: { team: 'blue' } }, 'edge'],
    [{ follow: 'nowhere', range: 100 }, 'nowhere'],
    [{ follow: 'absent', range: 100 }, ''],
    [{ where: { team: 'red' } }, 'corner far hub nowhere'],
  ] as const)('with %j holds "%s"', async (options, keys) => {
    const { reader } = await fleet();
    const watch = reader.watch('vans', {}, { axes, ...options });
    await watch.ready;
    expect(keysOf(watch).join(' ')).toBe(keys);
  });

  it('asks for its filter, where and its focus all at once, even of one attribute', async () => {
    const { reader } = await fleet();
    const watch = reader.watch('vans', { lon: [0.5, 99] }, { axes, x: 0, y: 0, range: 2, where: { lat: [1, 99] } });
    await watch.ready;
    expect(keysOf(watch)).toEqual(['corner']);
    await watch.update({ lat: [0, 1] }, { x: undefined, y: undefined, range: undefined });
    expect(keysOf(watch)).toEqual(['corner']);
  });

  it('follows a state, stays put when that goes, and resumes when it returns', async () => {
    const { sim, writer, reader, hub } = await fleet();
    const watch = reader.watch('vans', {}, { axes, follow: hub, range: 1 });
    hub.set({ lon: 49.5, lat: 49.5 });
    await sim.settle();
    expect(keysOf(watch)).toEqual(['far', 'hub']);
    hub.delete();
    await sim.settle();
    expect(keysOf(watch)).toEqual(['far']);
    writer.state('vans', 'hub', { lon: 2, lat: 2 });
    await sim.settle();
    expect(keysOf(watch)).toEqual(['corner', 'hub']);
  });

  it.each([
    ['a focus', {}, { x: 0, y: 0, range: 0.5 }],
    ['the ranges of its filter', { lon: [-0.5, 0.5], lat: [-0.5, 0.5] }, {}],
    ['a half-open range', { lon: { lte: 0.5 } }, {}],
  ])('lets a held state stray by margin past %s', async (_name, filter, focus) => {
    const { sim, reader, hub } = await fleet();
    const watch = reader.watch('vans', filter, { axes, margin: 0.25, ...focus });
    await watch.ready;
    const fired = firings(watch);
    for (const lon of [0.75, 0.76, 0.6, 0.5]) {
      hub.set({ lon });
      await sim.settle();
    }
    expect(fired()).toEqual(['update hub', 'leave hub out-of-view', 'enter hub']);
  });

  it('gets only its own props, beside other watches of the same node', async () => {
    const { sim, reader, hub } = await fleet();
    const watches = [['load'], [], undefined].map((props) => reader.watch('vans', {}, { props }));
    const data = () => watches.map((watch) => watch.items.get('hub')?.data);
    await sim.settle();
    expect(data()).toEqual([{ load: 3 }, {}, { load: 3, fuel: 50 }]);
    const fired = watches.map(firings);
    hub.set({}, { fuel: 49 });
    await sim.settle();
    expect(fired.map((since) => since())).toEqual([[], [], ['update hub']]);
    await watches[2].close();
    await watches[0].update({}, { props: ['fuel'] });
    await watches[1].update({}, { props: undefined });
    expect(data()).toEqual([{ fuel: 49 }, { load: 3, fuel: 49 }, undefined]);
  });

  it('fires only the difference on update, and shows it when that resolves', async () => {
    const { reader } = await fleet();
    const watch = reader.watch('vans', { lon: [0, 1] });
    await watch.ready;
    const fired = firings(watch);
    await watch.update({ lon: [1, 50] });
    expect(fired()).toEqual(['leave hub out-of-view', 'enter far']);
    await Promise.all([watch.update({ team: 'green' }), watch.update({ team: 'blue' })]);
    expect(keysOf(watch)).toEqual(['edge']);
  });

  it('can swap its axes', async () => {
    const { reader } = await fleet();
    const watch = reader.watch('vans', {}, { axes, x: 1, y: 0, range: 0 });
    await watch.ready;
    expect(keysOf(watch)).toEqual(['edge']);
    await watch.update({}, { axes: ['lat', 'lon'] });
    expect(keysOf(watch)).toEqual([]);
  });

  it('fires nothing after close, even in the middle of a tick', async () => {
    const { sim, reader } = await fleet();
    const watch = reader.watch('vans');
    const fired = firings(watch);
    watch.on('enter', () => watch.close());
    await watch.ready;
    await sim.settle();
    expect([fired().length, watch.items.size]).toEqual([1, 0]);
    expect(sim.brokers.map((broker) => broker.stats().watches)).toEqual(Array(brokers).fill(0));
    expect(await rejectionOf(watch.update({}))).toBe('closed: the watch is closed');
  });
});

it.each([
  [{ axes: ['lat'] }, 'invalid-argument: watch.axes: expected the names of two attributes, got ["lat"]'],
  [{ axes: ['a', 'a'] }, 'invalid-argument: watch.axes: expected the names of two attributes, got ["a", "a"]'],
  [{ range: 5 }, 'invalid-argument: watch: give follow, or x and y, to centre on'],
  [{ follow: 'a' }, 'invalid-argument: watch.range: expected a finite number, got undefined'],
  [{ margin: 1 }, 'invalid-argument: watch.margin: there is no range on "x" or "y" to widen; set axes'],
  [{ axis: ['a', 'b'] }, 'invalid-argument: watch: "axis" is unknown; did you mean "axes"?'],
])('a watch refuses %j', async (options, error) => {
  const { reader } = await pair();
  expect(thrownBy(() => reader.watch('t', {}, untyped(options)))).toBe(error);
});
