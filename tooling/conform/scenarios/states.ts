// States that the client holds, and watches of a server's, flat and on the globe.
import type { Holder } from '../holder.js';
import { same } from '../judging.js';
import { type Due, matches, metresBetween, only, type Values } from '../model.js';
import { type Scenario, type Stage, TICK_MS } from '../stage.js';
import { FILTERS, randomAttrs } from './events.js';

async function states(stage: Stage): Promise<void> {
  await stage.start();
  const [server, node] = [await stage.server(), await stage.client()];
  const [vans, leaves] = [server.watch('vans'), [] as unknown[]];
  vans.on('leave', ({ data }, reason) => leaves.push([reason, data.load]));
  const seen = (key: string, attrs: Values, data: Values): Promise<void> =>
    stage.talk.becomes(
      `the state ${key}, as a server sees it`,
      () => only({ ...vans.items.get(key) }, ['attrs', 'data']),
      { attrs, data },
    );
  const van = await node.make('state', { topic: 'vans', key: 'van', attrs: { x: 1, y: 2, on: true }, data: { a: 1 } });
  await seen('van', { x: 1, y: 2, on: true }, { a: 1 });
  // Steps that are alike, small, too large for 16 bits, and no whole numbers; and then a pose that is no number.
  for (const x of [2, 3, 4, 3, 40_000, -40_000, 0.5, 7, 'far', 2 ** 51]) {
    await van.do('set', { attrs: { x } });
    await seen('van', { x, y: 2, on: true }, { a: 1 });
  }
  await van.do('set', { attrs: { z: 5 }, data: { b: null }, removeAttrs: ['x', 'on'], removeData: ['a'] });
  await seen('van', { y: 2, z: 5 }, { b: null });
  void van.do('set', { data: { load: 9 } });
  await van.do('close');
  await stage.talk.becomes('the leave of a deleted state, and its last write', () => leaves, [['destroyed', 9]]);
  await node.make('state', { topic: 'vans', key: 'van', attrs: { x: 8 } });
  await seen('van', { x: 8 }, {});
  await server.state('vans', 'taken', {}).ready;
  await node.refuses('id-taken', 'state', { topic: 'vans', key: 'taken', attrs: {} });
}

async function watches(stage: Stage): Promise<void> {
  await stage.start();
  const [server, node, { dice }] = [await stage.server(), await stage.client(), stage];
  const truth = new Map<string, { attrs: Values; data: Values }>();
  const held = Array.from({ length: 30 }, (_, at) => server.state('vans', `van-${at}`, {}));
  const write = (at: number, version: number): void => {
    const [attrs, data] = [randomAttrs(stage), { version, load: dice.below(9) }];
    held[at].set({ armed: undefined, ...attrs }, data);
    truth.set(held[at].key, { attrs, data });
  };
  for (const at of held.keys()) write(at, 0);
  await Promise.all(held.map(({ ready }) => ready));
  const dueFor = (filter: Values, { x, y, follow, range, props }: Values): Due => {
    const centre = (follow ? truth.get(follow as string)?.attrs : { x, y }) as { x: number; y: number };
    const around = (middle: number): number[] => [middle - Number(range), middle + Number(range)];
    const area = range ? { x: around(centre.x), y: around(centre.y) } : {};
    const inside = [...truth].filter(([, { attrs }]) => matches(filter, attrs) && matches(area, attrs));
    return {
      must: new Map(inside.map(([key, { attrs, data }]) => [key, { attrs, data: only(data, props as never) }])),
    };
  };
  const OPTIONS = [{}, { props: ['version'] }, { x: 2, y: -1, range: 6 }, { follow: 'van-0', range: 7 }];
  const open: [Holder, Values, Values][] = [];
  for (const [at, filter] of FILTERS.entries()) {
    const options = OPTIONS[at % OPTIONS.length];
    open.push([await stage.watch(node, 'vans', filter, options), filter, options]);
    open[at][0].checkWasReady(dueFor(filter, options));
  }
  for (let version = 1; version <= 12; version++) {
    for (const at of held.keys()) if (dice.chance(0.3)) write(at, version);
    await stage.sleep(TICK_MS);
    if (version % 4 > 0) continue;
    for (const [watch, filter, options] of open) await watch.settles(dueFor(filter, options));
    const changed = dice.of(open.slice(1));
    [changed[1], changed[2]] = [dice.of(FILTERS), dice.of(OPTIONS)];
    await changed[0].update({ filter: changed[1], options: changed[2] });
  }
  held[5].delete();
  truth.delete('van-5');
  for (const [watch, filter, options] of open) await watch.settles(dueFor(filter, options));
  same('the leave of a deleted state', open[0][0].leavesOf('van-5'), ['destroyed']);
}

async function globe(stage: Stage): Promise<void> {
  await stage.start();
  const [server, node, { dice }] = [await stage.server(), await stage.client(), stage];
  // Either side of longitude 180, and never on an edge.
  const places = Array.from({ length: 60 }, () => ({
    lon: dice.of([1, -1]) * (179.005 + dice.below(100) / 100),
    lat: 59.005 + dice.below(200) / 100,
  }));
  await Promise.all(places.map((place, at) => server.state('ships', `ship-${at}`, place).ready));
  const near = { lon: 179.9, lat: 60 };
  const corners = [
    [179, 59],
    [180, 59],
    [180, 60],
    [179, 60],
    [179, 59],
  ];
  const shapes: [Values, (place: (typeof places)[0]) => boolean][] = [
    [{ near, radiusMetres: 50_000 }, (place) => metresBetween(place, near) <= 50_000],
    [{ follow: 'ship-0', radiusMetres: 40_000 }, (place) => metresBetween(place, places[0]) <= 40_000],
    [{ bbox: [179.5, 59.5, -179.5, 61] }, ({ lon, lat }) => Math.abs(lon) > 179.5 && lat > 59.5],
    [{ within: { type: 'Polygon', coordinates: [corners] } }, ({ lon, lat }) => lon > 0 && lat < 60],
  ];
  for (const [options, isInside] of shapes) {
    const due = places.flatMap((attrs, at) => (isInside(attrs) ? [[`ship-${at}`, { attrs }]] : []));
    await (await stage.watch(node, 'ships', {}, options)).holds(Object.fromEntries(due));
  }
}

export const STATES: Scenario[] = [
  { name: 'states', about: "the client's states reach a server, with every kind of change", play: states },
  { name: 'watches', about: 'watches hold just what matches, as states and filters change', play: watches },
  { name: 'globe', about: 'circles, boxes and polygons across longitude 180', needs: 'globe', play: globe },
];
