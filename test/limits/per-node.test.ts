import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import * as wire from '../../bench/abuse/messages.js';
import { RawNode } from '../../bench/abuse/raw-node.js';
import { settingsFrom } from '../../broker/config/settings.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { attrField } from '../../protocol/pubsub/fields.js';
import { createSim } from '../../testing/index.js';
import { ADMIN, AUTH, tokenFor } from '../access/tokens.js';
import { closedLater, connectedNode, PATIENTLY, runningBroker } from '../broker/running.js';
import { errorsOf, inbox, pair, upTo } from '../pubsub/pair.js';
import { thrownBy } from '../support/failures.js';

const past = (name: string) => expect.stringMatching(new RegExp(`^limit-exceeded: .* past limits.${name}, which is`));

describe('a node past a rate', () => {
  it.each([
    ['maxMessagesPerSecond', 100, undefined],
    ['maxBytesPerSecond', 102_000, new Uint8Array(1000)],
  ])('is slowed to %s and told so at once, and loses nothing', async (name, limit, data) => {
    const { sim, writer, reader } = await pair({ limits: { [name]: limit, burstMs: 1000 }, graceMs: 1000 });
    const [heard, errors, statuses] = [await inbox(reader, 't'), errorsOf(writer), [] as string[]];
    writer.on('status', (status) => statuses.push(status));
    for (const n of upTo(1000)) writer.publish('t', { n }, data);
    await sim.advance(20);
    expect(errors).toEqual([past(name)]);
    await sim.advance(4000);
    expect(heard.messages.length / 500).toBeCloseTo(1, 1);
    await writer.flush();
    await sim.settle();
    expect(heard.messages.map(({ attrs }) => attrs.n)).toEqual(upTo(1000));
    expect([errors.length, statuses, sim.brokers[0].stats().refusals[name]]).toEqual([1, [], 1]);
  });

  it('pays for each spawn, while other nodes go on at full speed', async () => {
    const { sim, writer, reader } = await pair({ limits: { maxMessagesPerSecond: 250, burstMs: 1000 } });
    const [errors, heard] = [errorsOf(writer), await inbox(reader, 'own')];
    for (const n of upTo(1500)) writer.state('t', `${n}`, { x: n });
    await sim.advance(1000);
    reader.publish('own', {});
    await sim.advance(5);
    expect(sim.brokers[0].stats().states).toBeLessThan(800);
    expect([heard.messages.length, errors]).toEqual([1, [past('maxMessagesPerSecond')]]);
    await writer.flush();
    const watch = reader.watch('t');
    await watch.ready;
    expect([...watch.items.values()].filter(({ key, attrs }) => attrs.x === Number(key))).toHaveLength(1500);
  });

  it('leaves what waits in its own socket, and goes on when that has been read', async () => {
    const broker = await runningBroker({ limits: { maxBytesPerSecond: 20e6, burstMs: 1 } });
    const node = await connectedNode(broker.url);
    errorsOf(node);
    for (const _ of upTo(80)) node.publish('t', {}, new Uint8Array(100_000));
    const ahead = new Set<number>();
    const read = () => {
      const { bytes } = broker.stats();
      ahead.add(bytes.fromNodes.total - bytes.fromNodes.event);
      return bytes.fromNodes.event;
    };
    await expect.poll(read, PATIENTLY).toBeGreaterThan(8e6);
    expect(Math.max(...ahead)).toBeLessThan(1e6);
  });
});

describe.each(ENGINE_NAMES)('maxViewRange under %s', (engine) => {
  it('lets a moving view be at the limit, and refuses a wider one at the call', async () => {
    const { sim, writer } = await pair({ limits: { maxViewRange: 100 }, world: { engine } });
    const [errors, world] = [errorsOf(writer), await writer.join()];
    const me = world.spawn({ type: 'player', x: 0, y: 0 });
    world.spawn({ id: 'far', type: 'rock', x: 1000, y: 0 });
    const view = world.view({ follow: me, range: 90, margin: 10 });
    for (const x of [33.3, 500, 910]) {
      me.move({ x });
      await sim.settle();
    }
    expect(thrownBy(() => view.update({ margin: 11 }))).toEqual(past('maxViewRange'));
    await expect(world.host({ halo: 101 })).rejects.toThrow('limits.maxViewRange');
    expect([view.objects.has('far'), errors]).toEqual([true, []]);
  });
});

it('maxHeldBytes refuses at the call, changes nothing, and makes room as states shrink or go', async () => {
  const { sim, writer } = await pair({ limits: { maxHeldBytes: 25_000 } });
  const [errors, data] = [errorsOf(writer), { text: 'x'.repeat(10_000) }];
  const [a, b] = ['a', 'b'].map((key) => writer.state<Record<string, unknown>>('t', key, {}, data));
  expect(thrownBy(() => writer.state('t', 'c', {}, data))).toEqual(past('maxHeldBytes'));
  expect(thrownBy(() => a.set({}, { more: data }))).toEqual(past('maxHeldBytes'));
  expect(a.data).toEqual(data);
  b.set({}, { text: undefined });
  a.set({}, { more: data });
  a.delete();
  await writer.state('t', 'c', {}, data).ready;
  expect([errors, sim.brokers[0].stats().states]).toEqual([[], 2]);
});

describe('a client without the SDK is refused by name', () => {
  const objects = { topic: '$objects:main', filter: [] };
  const fields = upTo(50).map((n) => attrField(`a${n}`, 1));
  const opens = (count: number, given = fields) =>
    wire.records((out) => upTo(count).map((slot) => wire.writeOpen(out, slot, 't', `${slot}`, given)));

  it.each([
    ['maxViewRange', 100, wire.watch(1, { ...objects, axes: ['x', 'y'], x: 0, y: 0, range: 10_100 }), 1, 0],
    ['maxViewRange', 100, wire.watch(1, objects), 1, 0],
    ['maxViewRange', 100, wire.watch(1, { ...objects, halo: 10_100 }), 1, 0],
    ['maxStates', 10, opens(1100, []), 46, 1054],
    ['maxHeldBytes', 10_000, opens(20), 8, 12],
    ['maxHeldBytes', 10_000, wire.joined(upTo(300).map((id) => wire.subscribe(id, 't'))), 224, 76],
    ['maxSubscriptions', 2, wire.joined(upTo(3).map((id) => wire.subscribe(id, 't'))), 1, 2],
    ['maxListValues', 2, wire.subscribe(1, 't', { a: { in: upTo(4) } }), 1, 0],
    ['maxAttrs', 2, opens(3), 3, 0],
  ])('for each message past %s, and keeps the rest (%#)', async (name, limit, frame, refused, kept) => {
    const broker = await runningBroker({ limits: { [name]: limit } });
    const node = closedLater(await RawNode.open(broker.url));
    expect(await node.isTaken(frame)).toBe(true);
    const { states, subscriptions, refusals } = broker.stats();
    expect([refusals[name], states + subscriptions]).toEqual([refused, kept]);
  });

  it.each([
    ['maxListValues', 1024, wire.subscribe(1, 't', { a: { in: upTo(1026) } })],
    ['maxFrameBytes', 1 << 16, new Uint8Array(1 + (1 << 16))],
  ])('and closed, past %s (%#)', async (name, limit, frame) => {
    const broker = await runningBroker({ limits: { [name]: limit } });
    const node = closedLater(await RawNode.open(broker.url));
    expect([await node.isTaken(frame), await node.ended]).toEqual([false, past(name)]);
    expect(broker.stats()).toMatchObject({ nodes: 0, states: 0, subscriptions: 0, refusals: { [name]: 1 } });
  });

  it('but cannot pile up states by connecting again and again without finishing', async () => {
    const broker = await runningBroker({ limits: { maxStates: 1 } });
    const secret = randomBytes(16);
    let session = '';
    for (const life of upTo(4)) {
      const node = closedLater(await RawNode.open(broker.url, secret, undefined, session));
      const frame = wire.records((out) =>
        upTo(1000).map((slot) => wire.writeOpen(out, slot, 't', `${life} ${slot}`, [])),
      );
      expect(await node.isTaken(frame)).toBe(true);
      session = node.session;
    }
    expect(broker.stats()).toMatchObject({ nodes: 1, states: 1000 });
  });
});

it('a small maxFrameBytes makes the SDK send small frames, and lowers maxDataBytes', async () => {
  const broker = await runningBroker({ limits: { maxFrameBytes: 1 << 16 } });
  const node = await connectedNode(broker.url);
  const data = new Uint8Array(14_000);
  for (const n of upTo(40)) node.state('t', `${n}`, {}, { data }) && node.publish('t', {}, data);
  await node.flush();
  expect(broker.stats()).toMatchObject({ states: 40, refusals: { maxFrameBytes: 0 } });
  expect(thrownBy(() => node.publish('t', {}, new Uint8Array(15_000)))).toEqual(past('maxDataBytes'));
  expect(thrownBy(() => settingsFrom({ limits: { maxFrameBytes: 1 << 16, maxDataBytes: 1 << 16 } }))).toBe(
    'invalid-config: limits.maxFrameBytes: it has no room for maxDataBytes; give at least 167936',
  );
});

it('limits.servers are for nodes on the backbone and for tokens that grant host or admin', async () => {
  const sim = createSim({ brokers: 2, auth: AUTH, limits: { maxStates: 1, servers: { maxStates: 3 } } });
  const publish = [{ topic: 't' }];
  const tokens = [{ publish }, { publish, worlds: { main: { host: true } } }, ADMIN].map((each) => tokenFor('u', each));
  const nodes = [
    ...(await Promise.all(tokens.map((token) => sim.connect({ token })))),
    await sim.connectOverBackbone(),
  ];
  const counts = nodes.map((node) =>
    upTo(5).findIndex((n) => thrownBy(() => node.state('t', node.id + n, {})).includes('maxStates')),
  );
  await sim.settle();
  expect([counts, nodes.map(({ status }) => status)]).toEqual([[1, 3, 3, 3], nodes.map(() => 'connected')]);
});

it('past maxQueuedBytes, nodes that have stopped reading lose events with a gap, and one that reads loses none', async () => {
  const { sim, writer, reader } = await pair({ limits: { maxQueuedBytes: 400_000, congestionBytes: 20_000 } });
  const stalled = await Promise.all(upTo(5).map(() => sim.connect()));
  const nodes = [reader, ...stalled];
  const [inboxes, gaps] = [await Promise.all(nodes.map((node) => inbox(node, 't'))), new Set<unknown>()];
  for (const node of nodes) node.on('gap', () => gaps.add(node));
  for (const node of stalled) sim.stall(node);
  for (const n of upTo(1000)) {
    writer.publish('t', { n }, new Uint8Array(1000));
    if (n % 10 === 0) await sim.advance(5);
  }
  expect(sim.brokers[0].stats().tables.queuedEvents).toBeLessThan(1000);
  for (const node of stalled) sim.stall(node, false);
  await sim.settle();
  expect(inboxes.map(({ messages }) => [messages.length === 1000, messages.at(-1)?.attrs.n])).toEqual(
    nodes.map((node) => [node === reader, 999]),
  );
  expect(nodes.map((node) => gaps.has(node))).toEqual(nodes.map((node) => node !== reader));
  expect(sim.brokers[0].stats().refusals.maxQueuedBytes).toBeGreaterThan(0);
});
