// Patches and edits that no honest owner sends, and patches from one that is past its rate.
import { afterEach, expect, test, vi } from 'vitest';
import * as edits from '../../engines/split/edits.js';
import { RecentChanges } from '../../engines/split/recent-changes.js';
import { pack } from '../../protocol/codec/values.js';
import { Up } from '../../protocol/messages.js';
import { patchField, writePatch } from '../../protocol/pubsub/diff.js';
import { attrField, dataField } from '../../protocol/pubsub/fields.js';
import { Predictor } from '../../protocol/pubsub/steps.js';
import { RawNode, until } from '../access/raw-node.js';
import { connectedNode, runningBroker } from '../broker/running.js';
import { inventory } from '../support/inventory.js';
import { simScene } from '../support/scene.js';

afterEach(() => vi.restoreAllMocks());

test('a patch on a value that nodes do not keep closes its sender, and no watcher', async () => {
  const { url } = await runningBroker({ tickMs: 10 });
  const viewer = await connectedNode(url);
  const { items } = viewer.watch('t');
  const raw = await RawNode.open(url, '');
  const slot = raw.hold('t', 'k', { x: 1 });
  const still = [0, 0, 0, 0];
  const send = (field) => raw.send((out) => out.byte(Up.States).delta(slot, new Predictor(), still, still, [field]));
  const field = dataField('v', pack('a'.repeat(50)));
  send(field);
  await until(() => items.get('k')?.data.v);
  send(patchField(field, writePatch([{ start: 0, length: 51 }, Uint8Array.of(98)])));
  await until(() => raw.refusal && items.size === 0);
  expect([raw.refusal, viewer.status]).toEqual([expect.stringContaining('nothing to apply to'), 'connected']);
});

test('edits cannot swell a prop past maxDataBytes', async () => {
  const { sim, owner, viewer } = await simScene({ world: { engine: 'area' }, limits: { maxDataBytes: 65_536 } });
  let length = 1000;
  const master = owner.spawn({ id: 'ann', type: 'player', x: 0, y: 0, props: { v: 'a'.repeat(length), n: 0 } });
  const view = viewer.view({ x: 0, y: 0, range: 10 });
  await sim.settle();
  // Each edit copies the last value three times over.
  vi.spyOn(RecentChanges.prototype, 'publish').mockImplementation(function (this: RecentChanges, setFields) {
    const [last, next] = [length, 3 * length].map((count) => pack('a'.repeat(count)));
    const run = { start: last.length - length, length };
    const patch = writePatch([next.slice(0, next.length - 3 * length), run, run, run]);
    const { version } = this;
    const versions = [attrField('body', version), attrField('base', version), attrField('edited', version - 1)];
    setFields([...versions, edits.editsField([{ version, patch }], dataField('v', next))]);
    length *= 3;
  });
  const lengths: number[] = [];
  for (let n = 1; n <= 6; n++) {
    master.set({ n });
    await sim.advance(100);
    lengths.push(view.objects.get('ann').props.v.length);
  }
  expect(Math.max(...lengths)).toBe(27_000);
});

test('edits that have failed are not tried again at each move, and the body is asked for', async () => {
  const { sim, owner, viewer, ownerNode } = await simScene({ world: { engine: 'area' } });
  const bag = inventory();
  const master = owner.spawn({ id: 'ann', type: 'player', x: 0, y: 0, props: { bag } });
  const view = viewer.view({ x: 0, y: 0, range: 10 });
  await sim.settle();
  const apply = vi.spyOn(edits, 'applyEdits').mockReturnValue(undefined);
  bag[0].count = 0;
  master.set({ bag });
  sim.stall(ownerNode);
  for (let x = 1; x <= 5; x++) {
    master.move({ x });
    await sim.advance(50);
  }
  sim.stall(ownerNode, false);
  await sim.settle();
  expect([apply.mock.calls.length, view.objects.get('ann').props.bag]).toEqual([1, bag]);
});

test('a node that is slowed sends whole values, which can congest its socket', async () => {
  const broker = await runningBroker({ tickMs: 10, limits: { maxBytesPerSecond: 200_000, burstMs: 200 } });
  const stats = () => broker.stats().bytes.fromNodes.update;
  const node = await connectedNode(broker.url);
  let isSlowed = false;
  node.on('error', () => (isSlowed = true));
  const bag = inventory();
  const state = node.state('t', 'k', {}, { bag });
  const costOfChange = async (): Promise<number> => {
    await node.flush();
    const before = stats();
    bag[0].count++;
    state.set({}, { bag });
    await node.flush();
    return stats() - before;
  };
  expect(await costOfChange()).toBeLessThan(100);
  while (!isSlowed) await costOfChange();
  expect(await costOfChange()).toBeGreaterThan(10_000);
});
