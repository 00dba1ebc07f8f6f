import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startBroker } from '../../broker/index.js';
import { connect } from '../../client-sdk/index.js';
import { record, simScene } from '../support/scene.js';
import { BACKBONES, startBackbone } from '../support/servers.js';

const graceMs = 5000;
const thing = (id: string) => ({ id, type: 'thing', x: 0, y: 0 });
const upTo = (count: number) => Array.from({ length: count }, (_, i) => i);

async function scene(options = {}) {
  const parts = await simScene({ brokers: 2, graceMs, ...options });
  const heard = [];
  await parts.viewerNode.on('gap', () => heard.push('gap')).subscribe('news', {}, ({ attrs }) => heard.push(attrs.n));
  const masters = ['A', 'B'].map((id) => parts.owner.spawn(thing(id)));
  const view = parts.viewer.view({ x: 0, y: 0, range: 10 });
  await parts.sim.settle();
  return { ...parts, heard, masters, view, fired: record(view) };
}

test('a partition shorter than graceMs loses nothing and fires no leave', async () => {
  const { sim, ownerNode, heard, masters, fired } = await scene();
  sim.partition(sim.brokers[0]);
  for (const n of upTo(40)) {
    ownerNode.publish('news', { n });
    await sim.advance(100);
  }
  masters[0].move({ x: 1 });
  sim.partition();
  await sim.advance(2 * graceMs);
  expect([heard, fired()]).toEqual([upTo(40), ['update A']]);
});

test('a longer one removes the far side, and healing brings it back with a gap', async () => {
  const { sim, ownerNode, heard, masters, fired } = await scene();
  sim.partition(sim.brokers[0]);
  await sim.advance(2 * graceMs);
  expect(fired().sort()).toEqual(['leave A unreachable', 'leave B unreachable']);
  heard.length = 0;
  masters[0].destroy();
  ownerNode.publish('news', { n: 1 });
  await sim.advance(100);
  sim.partition();
  await sim.advance(graceMs);
  ownerNode.publish('news', { n: 2 });
  await sim.settle();
  expect([[...new Set(heard)], fired()]).toEqual([['gap', 2], ['enter B']]);
});

test("past a link's window, states are synchronised afresh and subscribers hear a gap", async () => {
  const { sim, ownerNode, owner, heard, masters, fired } = await scene({ limits: { linkWindowBytes: 20_000 } });
  // A player would be slowed before the window is full.
  await owner.host();
  sim.partition(sim.brokers[0]);
  for (const n of upTo(50)) {
    ownerNode.publish('news', { n }, 'x'.repeat(1000));
    await sim.advance(10);
  }
  masters[0].move({ x: 1 });
  sim.partition();
  await sim.advance(2 * graceMs);
  expect([[...new Set(heard)], fired()]).toEqual([['gap'], ['update A']]);
});

test('when two sides have each granted one id, one wins everywhere and the other hears superseded', async () => {
  const { sim, owner, viewer, view } = await scene();
  const ownersView = owner.view({ x: 0, y: 0, range: 10 });
  sim.partition(sim.brokers[0]);
  await sim.advance(2 * graceMs);
  const lost = [];
  for (const world of [owner, viewer]) {
    await world.spawn(thing('twin')).on('lost', (reason) => lost.push([reason, world === owner])).ready;
  }
  sim.partition();
  await sim.advance(graceMs);
  expect(lost).toEqual([['superseded', true]]);
  expect(ownersView.objects.get('twin').owner).toBe(view.objects.get('twin').owner);
});

test('a dead peer delays a subscription by a second, once', async () => {
  const { sim, viewerNode } = await scene();
  sim.crash(sim.brokers[0]);
  const waits = [];
  for (const topic of ['first', 'second']) {
    const start = sim.now;
    await viewerNode.subscribe(topic, {}, () => {});
    waits.push(Math.round((sim.now - start) / 100) * 100);
  }
  expect(waits).toEqual([1000, 0]);
});

test('a subscription that did not wait for a silent peer hears a gap when that is back', async () => {
  const { sim, ownerNode, viewerNode, heard } = await scene();
  sim.partition(sim.brokers[0]);
  await viewerNode.subscribe('late', {}, ({ attrs }) => heard.push(attrs.n));
  ownerNode.publish('late', { n: 1 });
  await sim.advance(200);
  sim.partition();
  await sim.advance(2000);
  ownerNode.publish('late', { n: 2 });
  await sim.settle();
  expect(heard).toEqual(['gap', 2]);
});

test('a watch whose reach overflows harms no link', async () => {
  const { sim, ownerNode, heard } = await scene();
  ownerNode.watch('s', {}, { follow: 'k', range: Number.MAX_VALUE, margin: 1e300 });
  await sim.advance(100);
  ownerNode.publish('news', { n: 1 });
  await sim.advance(2000);
  expect(heard).toEqual([1]);
});

test('ids stay taken when a broker joins and becomes their home', async () => {
  const { sim, owner } = await scene({ brokers: 3, delayMs: [1, 30] });
  const ids = upTo(40).map((n) => `id ${n}`);
  await Promise.all(ids.map((id) => owner.spawn(thing(id)).ready));
  await sim.restart(sim.brokers[1]);
  const rival = await (await sim.connect({ broker: 1 })).join();
  const outcomes = await Promise.all(ids.map((id) => rival.spawn(thing(id)).ready.catch(({ code }) => code)));
  expect(outcomes).toEqual(ids.map(() => 'id-taken'));
});

test.for(BACKBONES)(
  'a restart of %s loses no event, small or larger than its messages may be',
  async (name, context) => {
    let backbone = await startBackbone(name, context);
    const options = {
      port: 0,
      transport: backbone.url,
      graceMs: 30_000,
      logLevel: 'error',
      limits: { maxDataBytes: 4 << 20 },
    } as const;
    const brokers = [await startBroker(options), await startBroker(options)];
    const [publisher, subscriber] = await Promise.all(brokers.map(({ url }) => connect(url)));
    context.onTestFinished(async () => {
      for (const each of [publisher, subscriber, ...brokers, backbone]) await each.close();
    });
    const heard = [];
    await subscriber
      .on('gap', () => heard.push('gap'))
      .subscribe<string>('news', {}, ({ attrs, data }) => heard.push([attrs.n, data.length]));
    const sent = upTo(60).map((n) => [n, n % 20 === 15 ? 3 << 20 : n]);
    for (const [n, size] of sent) {
      publisher.publish('news', { n }, 'x'.repeat(size));
      if (n === 20) await backbone.close();
      if (n === 40) backbone = await startBackbone(name, context, Number(new URL(backbone.url).port));
      await sleep(10);
    }
    await expect.poll(() => heard, { timeout: 20_000 }).toEqual(sent);
  },
);
