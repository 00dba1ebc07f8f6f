import type { EngineName } from '../../engines/registry.js';
import { createSim, type SimOptions } from '../../testing/index.js';

/** Hosts on each broker in turn. Any error that a node reports is kept in `errors`. */
export async function cluster(engine: EngineName, options: SimOptions = {}) {
  const sim = createSim({ brokers: 3, delayMs: [2, 8], ...options, world: { engine, ...options.world } });
  const errors: string[] = [];
  async function join(broker?: number, player = true) {
    const node = await sim.connect({ broker });
    node.on('error', ({ code, message }) => errors.push(`${code}: ${message}`));
    return { node, id: node.id, world: await node.join('main', { player }) };
  }
  async function host(broker?: number, setUp = (_world) => {}, hostOptions = {}) {
    const joined = await join(broker, false);
    setUp(joined.world);
    await joined.world.host(hostOptions);
    return joined;
  }
  return { sim, errors, join, host };
}

/** A handler that adds to the object's `count`, and notes each call that runs. */
export function counting(ran: number[]) {
  return (world) =>
    world.handle('thing', 'add', (thing, number) => {
      ran.push(number);
      thing.set({ count: thing.props.count + 1 });
      return thing.props.count;
    });
}

export const THING = { id: 'A', type: 'thing', x: 0, y: 0, props: { count: 0 } };

/** What a view shows of its objects' lives: each enter, leave and new owner, and each step back of `count` or `x`. */
export function lives(view): string[] {
  const log: string[] = [];
  const last = new Map();
  const see = ({ id, x, props, owner }) => {
    const before = last.get(id);
    if (before && before.owner === owner && (x < before.x || props.count < before.count)) log.push(`back ${id}`);
    else if (before && (x < before.x || props.count < before.count)) log.push(`rewound ${id}`);
    last.set(id, { x, count: props.count, owner });
  };
  view.on('enter', (object) => {
    log.push(`enter ${object.id}`);
    see(object);
  });
  view.on('update', see);
  view.on('leave', ({ id }, reason) => {
    log.push(`leave ${id} ${reason}`);
    last.delete(id);
  });
  return log;
}

export const upTo = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

export function tablesLeft(sim): string[] {
  return sim.brokers
    .flatMap((broker) => Object.entries(broker.stats().tables))
    .filter(([name, size]) => ['rows', 'claims', 'handovers'].includes(name) && size > 0)
    .map(([name, size]) => `${name} ${size}`);
}
