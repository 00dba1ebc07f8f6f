import { describe, expect, it } from 'vitest';
import { createSim } from '../../testing/index.js';
import { rejectionOf, thrownBy, untyped } from '../support/failures.js';
import { CLUSTERS, errorsOf, firings, keysOf, pair, upTo } from './pair.js';

describe.each(CLUSTERS)('a state on $cluster', ({ brokers }) => {
  async function watchedVan() {
    const { sim, writer, reader } = await pair({ brokers });
    const van = writer.state<Record<string, unknown>>('vans', 'van-7', { lat: 45.5, lon: -73.57 }, { load: 3 });
    await van.ready;
    const watch = reader.watch('vans');
    await watch.ready;
    return { sim, writer, reader, van, watch, fired: firings(watch), item: () => watch.items.get('van-7') };
  }

  it('arrives whole, with its publisher', async () => {
    const { writer, item } = await watchedVan();
    const from = { nodeId: writer.id, user: undefined };
    expect(item()).toEqual({ key: 'van-7', attrs: { lat: 45.5, lon: -73.57 }, data: { load: 3 }, from });
  });

  it('merges at the top level; undefined removes and null is a value', async () => {
    const { sim, van, item } = await watchedVan();
    van.set({ lat: 45.51 }, { driver: { name: 'Ann', shift: 1 }, note: 'late' });
    await sim.settle();
    van.set({ lon: undefined, busy: true }, { driver: { name: 'Bo' }, load: undefined, note: null });
    const expected = [
      { lat: 45.51, busy: true },
      { driver: { name: 'Bo' }, note: null },
    ];
    expect([van.attrs, van.data]).toStrictEqual(expected);
    await sim.settle();
    expect([item()?.attrs, item()?.data]).toStrictEqual(expected);
  });

  it.each(['x', 'y', 'z', 'heading'])('carries any value under the name %s, exactly', async (name) => {
    const { sim, van, item } = await watchedVan();
    for (const value of [1, 0.1, 'north', 2 ** 50, -(2 ** 50), 2 ** 53, true, -1e300, undefined, 7, 8]) {
      van.set({ [name]: value });
      await sim.advance(120);
      expect(item()?.attrs[name]).toBe(value);
    }
  });

  it('may skip steps, but never the last', async () => {
    const { sim, van, watch } = await watchedVan();
    const loads: number[] = [];
    watch.on('update', ({ data }) => loads.push(data.load as number));
    for (const load of upTo(100)) {
      van.set({}, { load });
      await sim.advance(5);
    }
    await sim.settle();
    expect(loads).toEqual([...new Set(loads)].sort((a, b) => a - b));
    expect(loads.length).toBeLessThanOrEqual(12);
    expect(loads.at(-1)).toBe(99);
  });

  it('says what changed, and fires nothing when nothing did', async () => {
    const { sim, van, watch } = await watchedVan();
    const changes: unknown[] = [];
    watch.on('update', (_item, changed) => changes.push(changed));
    van.set({ lat: 45.5, absent: undefined }, { load: 3 });
    await sim.settle();
    van.set({ lat: 1 }, { load: 4 });
    van.set({ lat: 45.5 }, { load: 3 });
    await sim.settle();
    van.set({ lat: 1 });
    await sim.settle();
    van.set({}, { load: 4 });
    await sim.settle();
    expect(changes).toEqual([
      { attrs: true, data: false },
      { attrs: false, data: true },
    ]);
  });

  it('sends a nested value that was changed in place and set again', async () => {
    const { sim, van, item } = await watchedVan();
    const stops = ['a'];
    van.set({}, { stops });
    await sim.settle();
    stops.push('b');
    van.set({}, { stops });
    await sim.settle();
    expect(item()?.data.stops).toEqual(['a', 'b']);
  });

  it('takes hundreds of changed keys at once', async () => {
    const { sim, van, item } = await watchedVan();
    const many = Object.fromEntries(upTo(300).map((n) => [`k${n}`, n]));
    van.set({}, { ...many, load: undefined });
    await sim.settle();
    expect(item()?.data).toStrictEqual(many);
  });

  it('changes nothing when part of a set is refused', async () => {
    const { sim, van, fired } = await watchedVan();
    expect(thrownBy(() => van.set({ lat: 1, x: 1 }, { load: 9, bad: new Map() }))).toMatch(
      /^invalid-argument: data.bad/,
    );
    expect(thrownBy(() => van.set({ lat: untyped(null) }, { load: 9 }))).toMatch(/^invalid-argument: attrs.lat/);
    await sim.settle();
    expect([van.attrs, van.data, fired()]).toEqual([{ lat: 45.5, lon: -73.57 }, { load: 3 }, []]);
  });

  it('leaves as destroyed when it is deleted, and cannot be set after that', async () => {
    const { sim, van, fired } = await watchedVan();
    van.delete();
    van.delete();
    await sim.settle();
    expect(fired()).toEqual(['leave van-7 destroyed']);
    expect(thrownBy(() => van.set({ lat: 1 }))).toBe('closed: cannot set the state: it was deleted');
  });

  it('goes at once when its node closes, and after graceMs when that dies', async () => {
    const { sim, writer, fired } = await watchedVan();
    const doomed = await sim.connect();
    doomed.state('vans', 'van-8', {});
    await sim.settle();
    sim.crash(doomed);
    await writer.close();
    await sim.advance(4800);
    expect(fired()).toEqual(['enter van-8', 'leave van-7 destroyed']);
    await sim.advance(400);
    expect(fired()).toEqual(['leave van-8 unreachable']);
  });

  it('refuses a second holder of its key, and is not disturbed by that', async () => {
    const { sim, writer, reader, fired, item } = await watchedVan();
    for (const node of [reader, writer]) {
      const rival = node.state('vans', 'van-7', { lat: 0 });
      expect(await rejectionOf(rival.ready)).toBe('id-taken: "van-7" is in use already; choose another');
      expect(thrownBy(() => rival.set({ lat: 1 }))).toMatch(/^closed: cannot set the state: "van-7" is in use/);
      rival.delete();
    }
    await reader.state('trucks', 'van-7', {}).ready;
    await sim.settle();
    expect([fired(), item()?.attrs.lat]).toEqual([[], 45.5]);
  });

  it('reports a taken key once: to ready, to a lost listener, or else to the node', async () => {
    const { sim, reader } = await watchedVan();
    const errors = errorsOf(reader);
    const reasons: string[] = [];
    await rejectionOf(reader.state('vans', 'van-7', {}).ready);
    reader.state('vans', 'van-7', {}).on('lost', (reason) => reasons.push(reason));
    await sim.settle();
    expect([errors, reasons]).toEqual([[], ['id-taken']]);
    reader.state('vans', 'van-7', {});
    await sim.settle();
    expect(errors).toEqual(['id-taken: "van-7" is in use already; choose another']);
  });

  it('frees its key as soon as it is deleted, for its own node and for others', async () => {
    const { sim, writer, reader, van, item } = await watchedVan();
    let held = van;
    for (const [load, node] of [writer, reader, reader, writer, reader].entries()) {
      held.delete();
      held = node.state('vans', 'van-7', {}, { load });
      await held.ready;
      await sim.settle();
      expect([item()?.data, item()?.attrs, item()?.from.nodeId]).toEqual([{ load }, {}, node.id]);
    }
  });

  it('is never seen if it is deleted in the turn that made it', async () => {
    const { sim, writer, fired } = await watchedVan();
    const brief = writer.state('vans', 'brief', {});
    brief.delete();
    await brief.ready;
    await sim.settle();
    expect(fired()).toEqual([]);
  });
});

it.each([1, 2, 3])('of nodes that race for keys on three brokers, one wins each (seed %i)', async (seed) => {
  const sim = createSim({ seed, brokers: 3, delayMs: [1, 30] });
  const nodes = await Promise.all(upTo(6).map(() => sim.connect()));
  const watches = nodes.map((node) => node.watch('seats'));
  const fired = firings(watches[0]);
  const keys = upTo(10).map((n) => `seat-${n}`);
  const races = keys.map((key) => Promise.allSettled(nodes.map((node) => node.state('seats', key, {}).ready)));
  const outcomes = await Promise.all(races);
  await sim.settle();
  for (const [n, key] of keys.entries()) {
    const winners = nodes.filter((_node, at) => outcomes[n][at].status === 'fulfilled').map(({ id }) => id);
    expect(winners).toHaveLength(1);
    for (const watch of watches) expect(watch.items.get(key)?.from.nodeId).toBe(winners[0]);
  }
  expect(keysOf(watches[0])).toEqual(keys);
  expect(fired().sort()).toEqual(keys.map((key) => `enter ${key}`));
});
