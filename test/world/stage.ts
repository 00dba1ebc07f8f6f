import type { View } from '../../client-sdk/index.js';
import type { EngineName } from '../../engines/registry.js';
import { createSim, type SimOptions } from '../../testing/index.js';

/** A node that holds masters and a node that looks at them, on two brokers. */
export async function stage(engine: EngineName, options: SimOptions = {}) {
  const sim = createSim({ brokers: 2, ...options, world: { engine, ...options.world } });
  const [hostNode, guestNode] = [await sim.connect(), await sim.connect()];
  return { sim, hostNode, guestNode, host: await hostNode.join(), guest: await guestNode.join() };
}

/** Returns a function that gives what the view has fired since it was last called. */
export function firings(view: View): () => string[] {
  const fired: string[] = [];
  view.on('enter', ({ id }) => fired.push(`enter ${id}`));
  view.on('leave', ({ id }, reason) => fired.push(`leave ${id} ${reason}`));
  view.on('update', ({ id }, changed) => {
    const parts = Object.entries(changed).filter(([, isChanged]) => isChanged);
    fired.push(`update ${id} ${parts.map(([name]) => name).join('+')}`);
  });
  return () => fired.splice(0);
}

export function idsIn(view: View): string {
  return [...view.objects.keys()].sort().join(' ');
}

export function replicaIn(view: View, id: string) {
  const replica = view.objects.get(id);
  if (!replica) throw new Error(`"${id}" is not in view, only "${idsIn(view)}"`);
  return replica;
}
