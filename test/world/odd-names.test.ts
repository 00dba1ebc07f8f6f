import { expect, it } from 'vitest';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim } from '../../testing/index.js';
import { errorsOf } from '../pubsub/pair.js';

const NAMES = [
  '__proto__',
  'constructor',
  'toString',
  '*',
  '>',
  '#',
  'a.b',
  'a:b',
  'a@b',
  '$objects:a',
  'a\nb',
  '"',
  '\0',
  'x',
];

it.each(ENGINE_NAMES)(
  'under %s, odd names are literal as worlds, ids, types, props, tags, calls and broadcasts',
  async (engine) => {
    const sim = createSim({ brokers: 2, world: { engine } });
    const nodes = [await sim.connect(), await sim.connect(), await sim.connect()];
    const errors = nodes.map(errorsOf);
    for (const name of NAMES) {
      const [owner, viewer, heir] = await Promise.all(nodes.map((node) => node.join(name)));
      await Promise.all([owner.host(), heir.host()]);
      const own = { [name]: name };
      const master = owner.spawn({
        id: name,
        type: name,
        x: 1,
        y: 2,
        props: own,
        tags: own,
        hidden: own,
        survive: true,
      });
      heir.handle(name, name, (object, args) => [Object.entries(object.hidden), args].flat(2));
      const view = viewer.view({ x: 0, y: 0, range: 10, props: [name], where: own });
      const heard: string[] = [];
      view.on('broadcast', (broadcast) => heard.push(broadcast.name));
      await sim.settle();
      owner.broadcast(name, master);
      await master.transfer(nodes[2].id);
      await sim.settle();
      const seen = [...view.objects.values()].map(({ id, type, x, props, tags }) => [
        id,
        type,
        x,
        Object.entries(props),
        Object.entries(tags),
      ]);
      expect([seen, heard]).toEqual([[[name, name, 1, [[name, name]], [[name, name]]]], [name]]);
      expect(await view.objects.get(name)?.call(name, 7)).toEqual([name, name, 7]);
      await expect(view.objects.get(name)?.call('valueOf')).rejects.toMatchObject({ code: 'no-handler' });
    }
    expect([errors.flat(), Object.keys(Object.prototype)]).toEqual([[], []]);
  },
);
