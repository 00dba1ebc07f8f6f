import { expect, it } from 'vitest';
import { createSim } from '../../testing/index.js';
import { AUTH, errorsOf, tokenFor } from './tokens.js';

it('calls outlive their host on the least grants, and a send that is not granted holds up no other', async () => {
  const sim = createSim({ brokers: 2, delayMs: 5, auth: AUTH });
  async function join(user: string, main) {
    const node = await sim.connect({ token: tokenFor(user, { worlds: { main } }) });
    return { node, errors: errorsOf(node), world: await node.join('main', { player: !main.host }) };
  }
  const hosts = [await join('one', { host: true }), await join('two', { host: true })];
  for (const { world } of hosts) {
    for (const name of ['add', 'cheat'])
      world.handle('box', name, (box, n) => box.set({ all: [...box.props.all, n] }), { retry: true });
    await world.host();
  }
  hosts[0].world.spawn({ id: 'box', type: 'box', x: 0, y: 0, survive: true, props: { all: [] } });
  const ann = await join('ann', { views: [{}], call: ['box.add'] });
  const view = ann.world.view({ x: 0, y: 0, range: 9 });
  await sim.settle();
  const box = view.objects.get('box');
  box.send('add', 1);
  box.send('cheat', 2);
  const sinceMs = sim.now;
  await box.call('add', 3);
  expect([box.props.all, sim.now - sinceMs < 200]).toEqual([[1, 3], true]);

  await view.close();
  sim.crash(hosts[0].node);
  await box.call('add', 4, { timeoutMs: 10_000 });
  expect(hosts[1].world.masters.get('box').props.all).toEqual([1, 3, 4]);
  expect([ann.errors, hosts[1].errors]).toEqual([[expect.stringMatching(/^forbidden: .*box\.cheat/)], []]);
});
