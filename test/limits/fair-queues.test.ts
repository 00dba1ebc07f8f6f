// One player fills a queue that others share. Only that player loses anything, or waits.
import { describe, expect, it } from 'vitest';
import { FairQueue } from '../../base/fair-queue.js';
import { readSlowedSenders } from '../../broker/backpressure.js';
import { signToken } from '../../broker/index.js';
import { pack } from '../../protocol/codec/values.js';
import { createSim, type SimOptions } from '../../testing/index.js';
import { seededRandom } from '../../testing/random.js';
import { errorsOf, inbox, upTo } from '../pubsub/pair.js';

const SECRET = 'the secret of the tests of fair queues, long enough';
const isRising = (numbers: number[]) => numbers.every((n, i) => i === 0 || n > numbers[i - 1]);

/** A game server on the first broker with one object, which players on the last broker call. */
async function game(options: SimOptions = {}, { isHost = true, link = undefined, overBackbone = false } = {}) {
  const sim = createSim({ delayMs: 5, logLevel: 'silent', ...options });
  const node = overBackbone ? await sim.connectOverBackbone() : await sim.connect({ broker: 0, link });
  const world = await node.join('main', { player: false });
  if (isHost) await world.host();
  const master = world.spawn({ id: 'target', type: 'thing', x: 0, y: 0 });
  const server = { node, world, master, gaps: 0, errors: errorsOf(node) };
  node.on('gap', () => server.gaps++);
  const ran = new Map<string, { n: number; lateMs: number }[]>();
  const serve = (at) => {
    at.handle(
      'thing',
      'input',
      (_, { n, atMs }, { nodeId }) => void ran.get(nodeId).push({ n, lateMs: sim.now - atMs }),
    );
    at.handle('thing', 'fetch', (_, bytes) => new Uint8Array(bytes));
  };
  serve(world);
  async function player(broker = sim.brokers.length - 1) {
    const own = await sim.connect({ broker });
    const view = (await own.join()).view({ x: 0, y: 0, range: 50 });
    await view.ready;
    await sim.advance(200);
    const target = view.objects.get('target');
    ran.set(own.id, []);
    const self = {
      node: own,
      target,
      errors: errorsOf(own),
      sent: 0,
      ran: () => ran.get(own.id).map(({ n }) => n),
      worstMs: (from = 0) => Math.max(...ran.get(own.id).map(({ n, lateMs }) => (n >= from ? lateMs : 0))),
      /** Unless its own window is full. */
      input(bytes = 0) {
        try {
          target.send('input', { n: self.sent, atMs: sim.now, padding: new Uint8Array(bytes) });
          self.sent++;
        } catch (error) {
          if (error.code !== 'limit-exceeded' || bytes === 0) throw error;
        }
      },
    };
    return self;
  }
  async function play(steps: number, act: (step: number) => void) {
    for (const step of upTo(steps)) {
      act(step);
      await sim.advance(20);
    }
  }
  return { sim, server, player, play, serve };
}

it('a fair queue keeps the order of each sender, and sheds from whoever has the most', () => {
  const random = seededRandom(1);
  const queue = new FairQueue<{ sender: string; bytes: number }>();
  const model = new Map(upTo(6).map((n) => [`s${n}`, []]));
  const bytesOf = (items) => items.reduce((sum, { bytes }) => sum + bytes + 64, 0);
  const remove = (item) => expect(model.get(item.sender).shift()).toBe(item);
  for (const _ of upTo(3000)) {
    const dice = random();
    if (dice < 0.65) {
      const item = { sender: `s${Math.floor(6 * random() ** 2)}`, bytes: Math.floor(5000 * random() ** 3) };
      model.get(item.sender).push(item);
      queue.push(item.sender, item, item.bytes);
    } else if (dice < 0.98 && queue.size > 0) remove(queue.shift());
    else
      queue.shed(queue.bytes / 2, (item) => {
        const most = Math.max(...[...model.values()].map(bytesOf));
        expect(bytesOf(model.get(item.sender))).toBeGreaterThanOrEqual(0.85 * most);
        remove(item);
      });
    const all = [...model.values()].flat();
    expect([queue.size, queue.bytes]).toEqual([all.length, bytesOf(all)]);
  }
});

describe("a node's full queue", () => {
  const limits = { eventWindowBytes: 200_000, congestionBytes: 20_000 };

  it.each([
    ['reads nothing', limits, (sim, node, on) => sim.stall(node, on)],
    ['is away', limits, (sim, node, on) => on && sim.drop(node, 1000)],
    [
      'is past maxQueuedBytes',
      { maxQueuedBytes: 200_000, congestionBytes: 20_000 },
      (sim, node, on) => sim.stall(node, on),
    ],
  ])('drops only the flood while the node %s', async (_, limits, stop) => {
    const { sim, server, player, play } = await game({ limits }, { isHost: false });
    const [honest, flooder] = [await player(), await player()];
    stop(sim, server.node, true);
    await play(40, () => [honest.input(), flooder.input(30_000)]);
    stop(sim, server.node, false);
    await sim.settle();
    expect(honest.ran()).toEqual(upTo(40));
    expect([isRising(flooder.ran()), flooder.ran().length < 15, flooder.ran().at(-1)]).toEqual([true, true, 39]);
    expect(server.gaps).toBeGreaterThan(0);
    const { eventWindowBytes = 0, maxQueuedBytes } = sim.brokers[0].stats().refusals;
    expect(eventWindowBytes + maxQueuedBytes).toBeGreaterThan(0);
  });

  it('goes to its next broker with all that light senders have in it', async () => {
    const { sim, server, player, play } = await game({ limits, brokers: 2, failover: true }, { isHost: false });
    const [honest, flooder] = [await player(), await player()];
    sim.stall(server.node);
    await play(20, () => [honest.input(), flooder.input(30_000)]);
    const drained = sim.drain(sim.brokers[0]);
    sim.stall(server.node, false);
    await play(20, () => [honest.input(), flooder.input(30_000)]);
    await drained;
    await sim.settle();
    expect([honest.ran(), isRising(flooder.ran())]).toEqual([upTo(40), true]);
  });

  it('slows no publisher if the node is a player', async () => {
    const sim = createSim({ auth: { secrets: [SECRET] }, limits, logLevel: 'silent' });
    const earshot = { publish: [{ topic: 't' }], subscribe: [{ topic: 't' }] };
    const connect = (sub) => sim.connect({ token: signToken({ sub, exp: 4e9, earshot }, SECRET) });
    const [writer, stopped, reader] = [await connect('a'), await connect('b'), await connect('c')];
    const errors = errorsOf(writer);
    let heard = 0;
    await Promise.all([stopped.subscribe('t', {}, () => {}), reader.subscribe('t', {}, () => heard++)]);
    sim.stall(stopped);
    for (const n of upTo(100)) {
      writer.publish('t', {}, new Uint8Array(20_000));
      await sim.advance(10);
      expect(heard).toBe(n + 1);
    }
    expect(errors).toEqual([]);
  });
});

describe('a game server that reads slowly', () => {
  it.each([
    ['its own broker', { brokers: 1 }],
    ['another broker', { brokers: 2 }],
    ['another broker of a DR-tree', { brokers: 3, routing: { kind: 'drtree' } }],
  ])('slows those who flood it from %s, loses nothing, and hears the others in time', async (_, options) => {
    const { sim, server, player, play } = await game(
      { ...options, limits: { preset: 'public', maxBytesPerSecond: 1e6, servers: { eventWindowBytes: 2e6 } } },
      { link: { bytesPerSecond: 500_000 } },
    );
    const [honest, ...flooders] = [await player(), await player(), await player(), await player()];
    await play(150, () => {
      honest.input();
      for (const [i, flooder] of flooders.entries()) for (const _ of upTo(2 ** i)) flooder.input(12_000 / 2 ** i);
    });
    await sim.settle();
    for (const each of [honest, ...flooders]) expect(each.ran()).toEqual(upTo(each.sent));
    // The server's link takes a quarter of a second over the first flight.
    expect(honest.worstMs(50)).toBeLessThan(120);
    expect([server.gaps, server.errors, honest.errors]).toEqual([0, [], []]);
    for (const { errors } of flooders)
      expect(String(errors)).toMatch(/slowing this node.*game server.*eventWindowBytes/);
    expect(sim.brokers.at(-1).stats().refusals.eventWindowBytes).toBe(3);
  });

  it('does so through a tunnel too', async () => {
    const limits = { eventWindowBytes: 400_000 };
    const { sim, server, player, play } = await game({ brokers: 2, limits }, { overBackbone: true });
    const [honest, flooder] = [await player(), await player()];
    sim.freeze(server.node);
    await play(40, () => [honest.input(), flooder.input(30_000)]);
    sim.freeze(server.node, false);
    await sim.settle();
    expect([honest.ran(), flooder.ran(), server.gaps]).toEqual([upTo(40), upTo(flooder.sent), 0]);
  });

  it('is not held to a trickle for being busy with its own loop', async () => {
    const { sim, server, player } = await game();
    const feed = await player();
    for (const _ of upTo(30)) {
      sim.freeze(server.node);
      for (const _ of upTo(6)) {
        feed.input(40_000);
        await sim.advance(10);
      }
      sim.freeze(server.node, false);
      await sim.advance(1);
    }
    await sim.settle();
    expect([feed.ran().length, feed.worstMs(120) < 200, feed.errors]).toEqual([180, true, []]);
  });

  it('slows nobody while it is away and its queue has room', async () => {
    const { sim, server, player, play } = await game({ limits: { eventWindowBytes: 512_000 } });
    const sender = await player();
    const chat = await inbox(await sim.connect(), 'chat');
    sim.drop(server.node, 1800);
    await play(80, () => sender.input(1200));
    sender.node.publish('chat', {});
    await sim.advance(20);
    expect([chat.messages.length, sender.errors]).toEqual([1, []]);
  });

  it('slows no other game server', async () => {
    const { sim, server, player, play } = await game({ limits: { eventWindowBytes: 400_000 } });
    const other = await player();
    await (await other.node.join()).host();
    sim.stall(server.node);
    await play(40, () => other.input(30_000));
    expect([other.sent, other.errors]).toEqual([40, []]);
  });

  it("slows nobody for long once the server's broker has died", async () => {
    const { sim, server, player, play } = await game({ brokers: 2, limits: { eventWindowBytes: 400_000 } });
    const flooder = await player();
    sim.stall(server.node);
    await play(20, () => flooder.input(30_000));
    let isFlushed = false;
    void flooder.node.flush().then(() => (isFlushed = true));
    await sim.advance(1200);
    expect(isFlushed).toBe(false);
    sim.crash(sim.brokers[0]);
    await sim.advance(2000);
    expect(isFlushed).toBe(true);
  });
});

it.each(['mesh', 'drtree'])('a flood does not overflow what waits for a peer, under %s routing', async (kind) => {
  const limits = { linkWindowBytes: 500_000 };
  const { sim, server, player, play } = await game({ brokers: 2, routing: { kind }, limits }, { isHost: false });
  const [honest, flooder] = [await player(), await player()];
  sim.outage();
  await play(40, () => [honest.input(), flooder.input(30_000)]);
  sim.outage(false);
  await sim.settle();
  expect([honest.ran(), flooder.ran(), server.gaps, honest.errors]).toEqual([upTo(40), upTo(40), 0, []]);
  expect(String(flooder.errors)).toMatch(/slowing this node.*linkWindowBytes/);
});

it("a peer's list of slowed nodes is checked", () => {
  expect(readSlowedSenders(pack([['a', 'linkWindowBytes']]))).toEqual([['a', 'linkWindowBytes']]);
  for (const list of [null, [1], [[1, 'linkWindowBytes']], [['a', 'maxStates']]])
    expect(() => readSlowedSenders(pack(list))).toThrow(/slowed nodes/);
});

describe("a game server's own queues", () => {
  const limits = { eventWindowBytes: 400_000 };

  it("one caller's large answers cost the server no publish, and the others no answer", async () => {
    const { sim, server, player, play } = await game({ limits }, { isHost: false });
    const [honest, flooder] = [await player(), await player()];
    const answers = [];
    await play(10, () => {
      for (const _ of upTo(30)) flooder.target.call('fetch', 30_000).catch(() => {});
      for (const bytes of [10, 10_000])
        answers.push(honest.target.call('fetch', bytes).then(({ length }) => length === bytes));
      server.node.publish('news', {}, new Uint8Array(50_000));
    });
    await sim.advance(300);
    expect(await Promise.all(answers)).toEqual(upTo(20).map(() => true));
    expect(server.errors.map(String)).toEqual([expect.stringMatching(/callers who have the most/)]);
  });

  it('calls that are passed on after a transfer take turns too', async () => {
    const { sim, server, player, serve } = await game({ limits, delayMs: 20 });
    const next = await sim.connect();
    const nextWorld = await next.join('main', { player: false });
    serve(nextWorld);
    await nextWorld.host();
    const [honest, ...flooders] = [await player(), await player(), await player(), await player()];
    const transferred = server.master.transfer(next.id);
    // The offer is on its way, so calls wait at the old owner. They are all passed on at once.
    await sim.advance(100);
    sim.stall(next);
    for (const _ of upTo(10)) for (const flooder of flooders) flooder.input(30_000);
    await sim.advance(500);
    for (const _ of upTo(5)) honest.input(15_000);
    await sim.advance(200);
    sim.stall(next, false);
    await transferred;
    await sim.settle();
    expect(honest.ran()).toEqual(upTo(5));
  });
});
