// Scenarios of order: what a view shows at the moment of a leave, a broadcast or an answer.
import type { Master, Replica, View } from '../../client-sdk/index.js';
import type { Scenario } from './scene.js';
import { LARGE_PROP, shownOf } from './view-scenarios.js';

const HERE = { x: 0, y: 0, range: 10 };

/** What a view had shown of each object when that left. */
function lastShownIn(view: View): Map<string, object | undefined> {
  const shown = new Map<string, object | undefined>();
  view.on('leave', (replica) => shown.set(replica.id, shownOf(replica)));
  return shown;
}

const lastWrites: Scenario = {
  name: 'when an object is written and destroyed at once',
  breach: { rule: 'a leave by destroy carries the last write, if the view may see it' },
  async play(scene, { host, player }) {
    const writes: Record<string, [write: (master: Master) => void, isSeen: boolean]> = {
      moved: [(master) => master.move({ x: 7, heading: Math.PI }), true],
      hit: [(master) => master.set({ hp: 0 }), true],
      looted: [(master) => master.set({ hp: undefined, bag: LARGE_PROP }), true],
      tagged: [(master) => master.setTags({ rank: 1 }), true],
      nudged: [(master) => master.move({ x: 11 }), false],
      thrown: [(master) => master.move({ x: 5000 }), false],
      turned: [(master) => master.setTags({ team: 'blue' }), false],
    };
    for (const pace of [{}, { intervalMs: 60_000 }]) {
      const masters = Object.keys(writes).map((id) =>
        host.world.spawn({ id, type: 'item', x: 1, y: 1, props: { hp: 9 }, tags: { team: 'red' } }),
      );
      const { view } = await scene.open(player.world, { ...HERE, where: { team: 'red' }, ...pace });
      const shown = lastShownIn(view);
      for (const master of masters) {
        const [[write, isSeen], before] = [writes[master.id], shownOf(master)];
        await scene.step(`"${master.id}" was written, and destroyed in the same turn`, () => {
          write(master);
          master.destroy();
        });
        scene.expect('the replica as it left', shown.get(master.id), isSeen ? shownOf(master) : before);
      }
      await scene.step('the view closed', () => view.close());
    }
  },
};

const eventsAfterChanges: Scenario = {
  name: 'when a broadcast or an answer follows changes',
  breach: { rule: 'a broadcast or an answer comes after the spawns and changes that its sender made first' },
  async play(scene, { host, player }) {
    const [gun, target] = ['gun', 'target'].map((id) => host.world.spawn({ id, type: id, x: 1, y: 1 }));
    const masters = [gun, target];
    const fire = (): void => {
      const count = masters.length;
      masters.push(host.world.spawn({ id: `shot ${count}`, type: 'shot', x: 2, y: 2, props: { bag: LARGE_PROP } }));
      target.move({ x: count });
      target.set({ wounds: `${LARGE_PROP}${count}` });
    };
    host.world.handle('gun', 'fire', fire);
    const { view } = await scene.open(player.world, HERE);
    const shownNow = (): (object | undefined)[] => masters.map(({ id }) => shownOf(view.objects.get(id)));
    const heard: unknown[] = [];
    view.on('broadcast', () => heard.push(shownNow()));
    await scene.step('the host spawned a shot, wrote to the target, and broadcast', () => {
      fire();
      host.world.broadcast('fired', HERE);
    });
    scene.expect('what the view showed in the listener', heard, [masters.map(shownOf)]);
    const shown = await scene.step('the player called a handler that did the same', () =>
      (view.objects.get('gun') as Replica).call('fire').then(shownNow),
    );
    scene.expect('what the view showed when the call resolved', shown, masters.map(shownOf));
  },
};

/** Other events wait for a body only as long as a trip across the cluster takes, so this host is further off than that. */
const farAnswer: Scenario = {
  name: 'when a host on a long link answers a call',
  breach: { promise: 2 },
  async play(scene, { player }) {
    const host = await scene.joinFromAfar('a far host', 200);
    const chest = host.world.spawn({ id: 'chest', type: 'chest', x: 1, y: 1 });
    await scene.step('it spawned a chest', () => chest.ready);
    host.world.handle('chest', 'fill', () => chest.set({ bag: LARGE_PROP }));
    const { view } = await scene.open(player.world, HERE);
    const replica = view.objects.get('chest') as Replica;
    const call = (): Promise<unknown> => replica.call('fill').then(() => shownOf(replica));
    const shown = await scene.step('the player called a handler that set a large prop', call, 2000);
    scene.expect('the call resolved while the view showed', shown, shownOf(chest));
  },
};

export const ORDER_SCENARIOS = [lastWrites, eventsAfterChanges, farAnswer];
