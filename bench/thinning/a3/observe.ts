import type { Master, View, World } from '../../../client-sdk/index.js';
import type { Scope } from '../../../tooling/scope.js';
import { type Drawing, FRAME_MS } from '../drawing.js';
import { simulatedTestbed, type TestbedOptions } from '../testbed.js';
import type { Movement } from './movement.js';
import type { Look } from './policies.js';

export interface ObserveOptions {
  readonly movement: Movement;
  readonly observers: number;
  readonly world: TestbedOptions['world'];
}

/** What one observer gets in a second, of the other avatars. */
export interface ObserverTraffic {
  updates: number;
  enters: number;
  /** All that is written to it. */
  bytes: number;
}

/** Plays a movement to observers with the given view. One node holds all the masters, as the paper's server does. */
export async function observe(
  scope: Scope,
  { movement, observers, world }: ObserveOptions,
  options: Look,
  drawing?: Drawing,
): Promise<ObserverTraffic> {
  const testbed = simulatedTestbed(scope, 1, { tickMs: FRAME_MS, world });
  const owner = await testbed.join(0);
  const { ids } = movement;
  const worlds = new Map<string, World>();
  const count = Math.min(observers, ids.length);
  for (let at = 0; at < count; at++) worlds.set(ids[Math.floor((at * ids.length) / count)], await testbed.join(0));
  const masters = new Map<string, Master>();
  const views = new Map<string, View>();
  let [updates, enters, observedMs] = [0, 0, 0];

  function open(id: string, own: World): View {
    // The followed object is never thinned, and the paper counts only the others.
    const view = own.view({ ...options, follow: id, where: { name: { not: id } } });
    view.on('update', () => updates++);
    view.on('enter', () => enters++);
    drawing?.watch(view);
    return view;
  }

  const written = async (): Promise<number> => (await testbed.stats())[0].bytes.toNodes.total;
  const before = await written();
  for (const poses of movement.frames()) {
    for (const [id, master] of masters) {
      if (poses.has(id)) continue;
      master.destroy();
      masters.delete(id);
      views.get(id)?.close().catch(scope.stop.bind(scope));
      views.delete(id);
    }
    for (const [id, pose] of poses) {
      const { x, y, heading } = pose;
      const [master, own] = [masters.get(id), worlds.get(id)];
      if (master) master.move({ x, y, heading });
      else masters.set(id, owner.spawn({ id, type: 'avatar', x, y, heading, tags: { name: id } }));
      if (!own) continue;
      const view = views.get(id) ?? open(id, own);
      views.set(id, view);
      drawing?.draw(view, pose, (other) => poses.get(other));
      observedMs += FRAME_MS;
    }
    await testbed.until(testbed.now() + FRAME_MS);
  }
  const perSecond = (total: number): number => (1000 * total) / observedMs;
  return { updates: perSecond(updates), enters: perSecond(enters), bytes: perSecond((await written()) - before) };
}
