// On the DR-tree events go round a direct link that is stuck, and the changes of state that they follow do not.
import { expect, test } from 'vitest';
import { outcomeOf } from '../hosting/surviving-calls.js';
import { roamingSim } from './roaming.js';

const HERE = { x: 0, y: 0, range: 10 };
const BOUND_MS = 300;

/** The sender's broker has a stuck link to the viewer's, which is not its neighbour in the tree. */
async function scene() {
  const { sim, jams, connect } = roamingSim({ brokers: 6, delayMs: 5, routing: { kind: 'drtree', maxChildren: 3 } });
  const { node: senderNode } = await connect(0);
  const sender = await senderNode.join();
  const [near, gone] = ['near', 'gone'].map((id) => sender.spawn({ id, type: 'thing', x: 0, y: 0, props: { hp: 9 } }));
  sender.handle('thing', 'hit', (master) => {
    master.set({ hp: 0 });
    sender.spawn({ type: 'spark', x: 1, y: 1 });
    return 'done';
  });
  for (const index of [1, 2, 3, 4, 5]) {
    const { node } = await connect(index);
    const view = (await node.join()).view(HERE);
    let isHeard = false;
    await node.subscribe('probe', {}, () => (isHeard = true));
    await sim.advance(1500);
    jams.add(`0 ${index}`);
    senderNode.publish('probe', {});
    await sim.advance(100);
    const isApart = isHeard;
    jams.clear();
    if (!isApart) continue;
    const replicas = new Map(view.objects);
    gone.move({ x: 50_000 });
    await sim.advance(1500);
    jams.add(`0 ${index}`);
    return { sim, jams, sender, near, view, replicas };
  }
  throw new Error('every broker is a neighbour');
}

test('a broadcast goes without the changes that are stuck', async () => {
  const { sim, sender, near, view } = await scene();
  const heard = [];
  view.on('broadcast', () => heard.push(view.objects.get('near').x));
  near.move({ x: 1 });
  sender.broadcast('moved', HERE);
  await sim.advance(BOUND_MS);
  expect(heard).toEqual([0]);
});

test('so does an answer, if its object is in no view there', async () => {
  const { sim, replicas } = await scene();
  const answer = outcomeOf(replicas.get('gone').call('hit'));
  await sim.advance(BOUND_MS);
  expect(answer.value).toBe('done');
});

test("an answer never overtakes its own object's change", async () => {
  const { sim, jams, replicas } = await scene();
  const near = replicas.get('near');
  const hp = outcomeOf(near.call('hit').then(() => near.props.hp));
  await sim.advance(2 * BOUND_MS);
  jams.clear();
  await sim.advance(2000);
  expect(hp.value).toBe(0);
});
