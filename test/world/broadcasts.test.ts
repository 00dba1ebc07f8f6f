import { describe, expect, it } from 'vitest';
import type { Broadcast, View } from '../../client-sdk/index.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { upTo } from '../pubsub/pair.js';
import { stage } from './stage.js';

function heardBy(view: View): Broadcast[] {
  const heard: Broadcast[] = [];
  view.on('broadcast', (broadcast) => heard.push(broadcast));
  return heard;
}

const CENTRED = { x: 0, y: 0, range: 10 };

describe.each(ENGINE_NAMES)('a broadcast under %s', (engine) => {
  it("reaches each view over its point once, the sender's own included, in order", async () => {
    const { sim, host, guest, hostNode } = await stage(engine);
    const heard = [host, guest, guest].map((world) => heardBy(world.view(CENTRED)));
    await sim.settle();
    for (const size of upTo(3)) host.broadcast('explosion', { x: 5.123, y: -5 }, { size });
    await sim.settle();
    const from = { nodeId: hostNode.id, user: undefined };
    const sent = upTo(3).map((size) => ({ name: 'explosion', x: 5.123, y: -5, data: { size }, from }));
    expect(heard).toEqual([sent, sent, sent]);
  });

  it.each([
    [{}, 'edge corner'],
    [{ shape: 'circle' }, 'edge'],
    [{ margin: 5 }, 'edge corner'],
    [{ where: { type: 'nothing' }, props: [] }, 'edge corner'],
  ] as const)('is heard by a view with %j at "%s"', async (options, names) => {
    const { sim, host, guest } = await stage(engine);
    const view = guest.view({ ...CENTRED, ...options });
    const heard = heardBy(view);
    await view.ready;
    host.broadcast('edge', { x: -10, y: 0 });
    host.broadcast('corner', { x: 10, y: 10 });
    host.broadcast('past', { x: 10.01, y: 0 });
    await sim.settle();
    expect(heard.map(({ name }) => name).join(' ')).toBe(names);
  });

  it('with a range reaches the views whose centre is within it, whatever their own range', async () => {
    const { sim, host, guest } = await stage(engine);
    const heard = heardBy(guest.view(CENTRED));
    await sim.settle();
    host.broadcast('whisper, too far', { x: 3, y: 0 }, null, { range: 2.99 });
    host.broadcast('whisper', { x: 3, y: 3 }, null, { range: 3 });
    host.broadcast('shout, too far', { x: 0, y: -5000 }, null, { range: 4999 });
    host.broadcast('shout', { x: 0, y: -5000 }, null, { range: 5000 });
    host.broadcast('to all', { x: 1e9, y: 0 }, null, { range: 1e12 });
    await sim.settle();
    expect(heard.map(({ name }) => name)).toEqual(['whisper', 'shout', 'to all']);
  });

  it('is heard where a following view is now, and not while that is nowhere or closed', async () => {
    const { sim, host, guest } = await stage(engine);
    const view = guest.view({ follow: 'me', range: 10 });
    const heard = heardBy(view);
    const shout = async (name: string): Promise<void> => {
      await sim.settle();
      for (const x of [0, 300]) host.broadcast(`${name} ${x}`, { x, y: 0 });
      await sim.settle();
    };
    await shout('unborn');
    const me = guest.spawn({ id: 'me', type: 'player', x: 0, y: 0 });
    await shout('born');
    me.move({ x: 300 });
    await shout('moved');
    await view.close();
    await shout('closed');
    expect(heard.map(({ name }) => name)).toEqual(['born 0', 'moved 300']);
  });
});
