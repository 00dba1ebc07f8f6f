// A publisher or a subscriber changes broker while links are behind.
import { describe, expect, test } from 'vitest';
import { upTo } from '../pubsub/pair.js';
import { roamingSim } from './roaming.js';

const graceMs = 3000;

/** The writer starts on broker 0, and the reader on broker 3. */
async function scene(kind: string, options = {}) {
  const { sim, jams, connect } = roamingSim({ brokers: 4, graceMs, delayMs: 10, routing: { kind }, ...options });
  const [writer, reader] = [await connect(0), await connect(3)];
  const heard: (number | 'gap')[] = [];
  await reader.node.on('gap', () => heard.push('gap')).subscribe('news', {}, ({ data }) => heard.push(data));
  let sent = 0;
  async function play(ms: number): Promise<void> {
    for (const _ of upTo(ms / 50)) {
      writer.node.publish('news', {}, sent++);
      await sim.advance(50);
    }
  }
  /** Moves a node, and lets just enough time pass for its welcome. */
  async function hop({ node, moveTo }, index: number): Promise<void> {
    moveTo(index);
    for (await sim.advance(30); node.status !== 'connected'; await sim.advance(1));
  }
  async function finish() {
    jams.clear();
    await play(2000);
    await sim.advance(graceMs);
    const running = sim.brokers.filter((broker) => !broker.hasCrashed).map((broker) => broker.stats());
    expect(running.map(({ tables }) => tables.handovers)).toEqual(running.map(() => 0));
    expect(running.reduce((sum, { nodes }) => sum + nodes, 0)).toBe(2);
    return { heard, all: upTo(sent) };
  }
  await play(200);
  return { sim, jams, writer, reader, heard, play, hop, finish };
}

type Scene = Awaited<ReturnType<typeof scene>>;

const MOVES: Record<string, (scene: Scene) => Promise<unknown>> = {
  once: async ({ writer }) => writer.moveTo(1),
  "to the reader's broker": async ({ writer }) => writer.moveTo(3),
  'after its session has expired': async ({ writer, play }) => {
    writer.moveTo(1, graceMs + 200);
    await play(graceMs + 1000);
  },
  'twice, one after the other': async ({ writer, play }) => {
    writer.moveTo(1);
    await play(4000);
    await writer.node.flush();
    writer.moveTo(2);
  },
  'twice at once': async ({ writer, hop }) => {
    await hop(writer, 1);
    await hop(writer, 2);
  },
};

describe.each(['mesh', 'drtree'])('under %s', (kind) => {
  test.each(Object.keys(MOVES))('nothing is lost of a writer that leaves a backlog behind: %s', async (name) => {
    const game = await scene(kind);
    game.jams.add('0 3');
    // A link that is stuck for 7 s starts afresh, which does lose its backlog.
    const latestMs = game.sim.now + 6500;
    await game.play(300);
    // The writer would send again all that its broker had not acknowledged.
    await game.writer.node.flush();
    await MOVES[name](game);
    await game.play(Math.min(3500, 50 * Math.floor((latestMs - game.sim.now) / 50)));
    const { heard, all } = await game.finish();
    expect(heard).toEqual(all);
  });

  test.each([1, 2, 3])('nor when the reader is cut off meanwhile (seed %i)', async (seed) => {
    const { sim, writer, play, finish } = await scene(kind, { seed, delayMs: [1, 40], graceMs: 5000 });
    sim.partition(sim.brokers[3]);
    await play(300);
    await writer.node.flush();
    writer.moveTo(1);
    await play(3700);
    sim.partition();
    const { heard, all } = await finish();
    expect(heard).toEqual(all);
  });

  test('a writer whose broker does not answer goes ahead, and what comes too late brings a gap', async () => {
    const { sim, writer, heard, play, finish } = await scene(kind, { graceMs: 5000 });
    sim.partition(sim.brokers[0]);
    await play(300);
    await writer.node.flush();
    writer.moveTo(1);
    await play(3000);
    expect(heard.length).toBeGreaterThan(30);
    sim.partition();
    const { all } = await finish();
    const numbers = heard.filter((each) => each !== 'gap');
    expect([heard.length - numbers.length, numbers]).toEqual([1, all.filter((n) => numbers.includes(n))]);
  });

  test('a writer that comes from a broker which was given up long before brings another gap', async () => {
    const { sim, writer, heard, play } = await scene(kind);
    sim.partition(sim.brokers[0]);
    await play(graceMs + 2000);
    expect(heard.splice(0)).toContain('gap');
    await writer.node.flush();
    sim.crash(sim.brokers[0]);
    writer.moveTo(1);
    await play(1000);
    expect(heard).toContain('gap');
  });

  test('there is no gap if a broker that does not answer had passed on all that it took', async () => {
    const { sim, writer, play, finish } = await scene(kind, { graceMs: 5000 });
    await sim.advance(500);
    sim.freeze(sim.brokers[0]);
    writer.moveTo(1);
    await play(2500);
    sim.freeze(sim.brokers[0], false);
    const { heard, all } = await finish();
    expect(heard).toEqual(all);
  });

  test.each([0, 15, 30, 45, 60, 90, 120])('a reader that moves on after %i ms loses nothing', async (ms) => {
    const { sim, reader, play, hop, finish } = await scene(kind);
    reader.moveTo(1, 200);
    await play(200);
    while (reader.node.status !== 'connected') await sim.advance(1);
    await sim.advance(ms);
    await hop(reader, 2);
    const { heard, all } = await finish();
    expect(heard).toEqual(all);
  });
});

test('a reader hears of a gap when a writer comes from a broker that its own never met', async () => {
  const { sim, connect } = roamingSim({ brokers: 2 });
  const writer = await connect(1);
  sim.outage();
  await sim.restart(sim.brokers[0]);
  const reader = await sim.connect({ broker: 0 });
  const heard = [];
  reader.on('gap', () => heard.push('gap'));
  await reader.subscribe('e', {}, ({ data }) => heard.push(data));
  writer.node.publish('e', {}, 'lost');
  await sim.advance(3000);
  sim.crash(sim.brokers[1]);
  sim.outage(false);
  writer.moveTo(0);
  await sim.advance(10_000);
  expect(heard).toEqual(['gap']);
});
