// The loads whose growth is measured. In each, all that is made and all that is owed grows in step with `size`.
import type { Filter } from '../../client-sdk/index.js';
import type { Sim, SimOptions } from '../../testing/sim.js';

export interface Load {
  /** What `size` counts. */
  readonly unit: string;
  /** The smaller of the two sizes: large enough that fixed costs would not hide a square. */
  readonly size: number;
  readonly options?: SimOptions;
  /** Leaves all that it has made in place, to be weighed. Resolves to whether the nodes got what they were owed. */
  run(sim: Sim, size: number): Promise<boolean>;
}

const TICK_MS = 50;
const STEPS = 3;
const SPACING = 50;

const times = <T>(length: number, make: (index: number) => T): T[] => Array.from({ length }, (_, i) => make(i));

/** A place in a square lattice, which keeps its density as it grows. */
function placeOf(index: number, count: number): { x: number; y: number } {
  const side = Math.ceil(Math.sqrt(count));
  return { x: SPACING * (index % side), y: SPACING * Math.floor(index / side) };
}

async function walk(sim: Sim, masters: readonly { x: number; move(to: { x: number }): void }[]): Promise<void> {
  for (let step = 0; step < STEPS; step++) {
    for (const master of masters) master.move({ x: master.x + 1 });
    await sim.advance(TICK_MS);
  }
  await sim.settle();
}

const halo: Load = {
  unit: 'masters',
  size: 4000,
  async run(sim, size) {
    const [host, other] = [await (await sim.connect()).join(), await (await sim.connect()).join()];
    await host.host({ halo: 10 });
    const masters = times(size, (i) => host.spawn({ type: 'npc', ...placeOf(i, size) }));
    const visitors = times(Math.ceil(size / 10), (i) => other.spawn({ type: 'visitor', ...placeOf(10 * i, size) }));
    await sim.settle();
    await walk(sim, masters);
    return visitors.every(({ x, y, id }) => host.near(x, y, 1).some((object) => object.id === id));
  },
};

const OBJECTS_PER_VIEW = 400;

/** Each view is a quarter as wide as the last, and holds one object. The world grows too, as a copy for each size is a square only then. */
const viewSizes: Load = {
  unit: 'sizes of view',
  size: 6,
  async run(sim, size) {
    const [server, player] = [await (await sim.connect()).join(), await (await sim.connect()).join()];
    const count = OBJECTS_PER_VIEW * size;
    const masters = times(count, (i) => server.spawn({ type: 'npc', ...placeOf(i, count) }));
    await sim.settle();
    const views = times(size, (i) => player.view({ x: 0, y: 0, range: 40 / 4 ** i }));
    await sim.settle();
    await walk(sim, masters.slice(1));
    return views.every((view) => view.objects.size === 1);
  },
};

/** Opens a watch and a subscription with each filter, and publishes a state and an event with each of `attrs`, which must match one. */
async function match(sim: Sim, filters: Filter[], attrs: Record<string, number>[]): Promise<boolean> {
  const [reader, writer] = [await sim.connect(), await sim.connect()];
  let heard = 0;
  const watches = filters.map((filter) => reader.watch('items', filter));
  for (const filter of filters) void reader.subscribe('news', filter, () => heard++);
  await sim.settle();
  attrs.forEach((each, i) => {
    writer.state('items', `item${i}`, each);
    writer.publish('news', each);
  });
  await sim.settle();
  return heard === attrs.length && watches.reduce((sum, watch) => sum + watch.items.size, 0) === attrs.length;
}

const LISTS = 20;

const inValues: Load = {
  unit: 'values in each list',
  size: 1000,
  options: { limits: { maxListValues: 1_000_000 } },
  run: (sim, size) =>
    match(
      sim,
      times(LISTS, (list) => ({ owner: { in: times(size, (i) => LISTS * i + list) } })),
      times(size, (i) => ({ owner: LISTS * i + (i % LISTS) })),
    ),
};

/** No two filters name the same attribute. */
const filterShapes: Load = {
  unit: 'shapes of filter',
  size: 300,
  run: (sim, size) =>
    match(
      sim,
      times(size, (i) => ({ [`a${i}`]: 1 })),
      times(size, (i) => ({ [`a${i}`]: 1 })),
    ),
};

const OBJECTS_PER_WORLD = 4;

/** One game server has a few objects in every world, and each world has a player with a view. With two brokers, the players are on the other. */
function worlds(brokers: number, isHosted: boolean): Load {
  return {
    unit: 'worlds',
    size: 300,
    options: { brokers },
    async run(sim, size) {
      const server = await sim.connect({ broker: 0 });
      const open = async (name: string) => {
        const [world, player] = await Promise.all([server.join(name), sim.connect({ broker: brokers - 1 })]);
        if (isHosted) await world.host({ halo: 10 });
        const masters = times(OBJECTS_PER_WORLD, (i) => world.spawn({ type: 'npc', x: i, y: 0 }));
        return { masters, view: (await player.join(name)).view({ x: 0, y: 0, range: 100 }) };
      };
      const rooms = await Promise.all(times(size, (i) => open(`room${i}`)));
      await sim.settle();
      await walk(
        sim,
        rooms.flatMap(({ masters }) => masters),
      );
      return rooms.every(({ masters, view }) => masters.every(({ id, x }) => view.objects.get(id)?.x === x));
    },
  };
}

/** A new load is one entry here, and one row in the manual's page. */
export const LOADS: Readonly<Record<string, Load>> = {
  halo,
  'view-sizes': viewSizes,
  'in-values': inValues,
  'filter-shapes': filterShapes,
  worlds: worlds(1, false),
  'hosted-worlds': worlds(1, true),
  'worlds-2-brokers': worlds(2, false),
  'hosted-worlds-2-brokers': worlds(2, true),
};
