import { afterEach, describe, expect, it, vi } from 'vitest';
import type { Replica } from '../../client-sdk/index.js';
import { createSim, type SimOptions } from '../../testing/index.js';
import { firings, inbox, pair, upTo } from '../pubsub/pair.js';
import { rejectionOf, thrownBy, untyped } from '../support/failures.js';

afterEach(() => vi.useRealTimers());

/** A small game, and all that its players saw, with the times. */
async function play(options: SimOptions): Promise<unknown[]> {
  const sim = createSim({ brokers: 3, delayMs: [1, 30], loss: 0.05, world: { engine: 'area' }, ...options });
  const log: unknown[] = [];
  const players = [];
  for (const n of upTo(4)) {
    const node = await sim.connect();
    const world = await node.join();
    const me = world.spawn({ type: 'player', x: 10 * n, y: 0 });
    const view = world.view({ follow: me, range: 15 });
    const note = (name: string) => (object: Replica) => log.push([sim.now, n, name, object.id, object.x]);
    view.on('enter', note('enter')).on('update', note('update')).on('leave', note('leave'));
    players.push({ node, me });
  }
  for (const step of upTo(20)) {
    players[0].me.move({ x: 2 * step });
    if (step === 10) sim.drop(players[1].node);
    await sim.advance(50);
  }
  await sim.settle();
  return [...log, sim.brokers.map((broker) => broker.stats())];
}

describe('a seed', () => {
  it('gives the same run every time, even beside other runs, and another seed gives another', async () => {
    const first = await play({ seed: 1 });
    const [again, other] = await Promise.all([play({ seed: 1 }), play({ seed: 2 })]);
    expect(first.length).toBeGreaterThan(20);
    expect(again).toEqual(first);
    expect(other).not.toEqual(first);
  });
});

describe('virtual time', () => {
  it('passes while a promise of the SDK is awaited, and not otherwise', async () => {
    const { sim, reader } = await pair({ delayMs: 100 });
    const start = sim.now;
    await reader.flush();
    expect(sim.now - start).toBe(200);
    await new Promise((resolve) => setTimeout(resolve, 20));
    expect(sim.now - start).toBe(200);
  });

  it('passes by exactly what advance says, one call after another', async () => {
    const { sim, writer, reader } = await pair({ delayMs: 100 });
    const heard = await inbox(reader, 't');
    const start = sim.now;
    writer.publish('t', {}, 1);
    await Promise.all([sim.advance(99), sim.advance(100)]);
    expect([sim.now - start, heard.data()]).toEqual([199, []]);
    await sim.advance(1);
    expect(heard.data()).toEqual([1]);
  });

  it('runs ten minutes without a real timer or socket, also under fake timers', async () => {
    vi.useFakeTimers();
    const { sim, reader } = await pair({ brokers: 2 });
    await sim.advance(600_000);
    expect([reader.status, vi.getTimerCount()]).toEqual(['connected', 0]);
  });

  it('settles only when a chain of answers has ended', async () => {
    const { sim, writer, reader } = await pair({ brokers: 2, delayMs: 50 });
    let last = 0;
    for (const [n, node] of [writer, reader].entries()) {
      await node.subscribe<number>('rally', { to: n }, ({ data }) => {
        last = data;
        if (data < 100) node.publish('rally', { to: 1 - n }, data + 1);
      });
    }
    writer.publish('rally', { to: 1 }, 1);
    await sim.settle();
    expect(last).toBe(100);
  });

  it('gives up settling, with an error, on nodes that never stop', async () => {
    const { sim, writer } = await pair({ delayMs: 20 });
    await writer.subscribe('echo', {}, () => writer.publish('echo', {}));
    writer.publish('echo', {});
    expect(await rejectionOf(sim.settle())).toBe('limit-exceeded: settle: the nodes never stop sending');
  });

  it('settles only when the brokers have joined, and a node that can reconnect has done so', async () => {
    const sim = createSim({ brokers: 3 });
    await sim.settle();
    expect(sim.brokers.map((broker) => broker.stats().peers)).toEqual([2, 2, 2]);
    const node = await sim.connect();
    sim.drop(node, 3000);
    await sim.advance(3000);
    await sim.settle();
    expect(node.status).toBe('connected');
  });
});

describe('nodes', () => {
  it('go to each running broker in turn, or to the one that is named', async () => {
    const sim = createSim({ brokers: 3 });
    for (const broker of [undefined, undefined, undefined, 2, sim.brokers[2]]) await sim.connect({ broker });
    expect(sim.brokers.map((broker) => broker.stats().nodes)).toEqual([1, 1, 3]);
    sim.crash(sim.brokers[0]);
    for (const _ of upTo(2)) await sim.connect();
    expect(sim.brokers.slice(1).map((broker) => broker.stats().nodes)).toEqual([2, 4]);
    expect(await rejectionOf(sim.connect({ broker: 0 }))).toMatch(/^unreachable: /);
  });

  it('are all closed by close, which leaves nothing to run', async () => {
    const { sim, writer, reader } = await pair({ brokers: 2 });
    await writer.state('t', 'k', {}).ready;
    await sim.close();
    await sim.advance(10);
    expect([writer.status, reader.status, sim.pendingTasks]).toEqual(['closed', 'closed', 0]);
  });
});

describe('faults', () => {
  async function watched() {
    const { sim, writer, reader } = await pair({ brokers: 2, graceMs: 2000 });
    const state = writer.state('t', 'k', { n: 0 });
    const fired = firings(reader.watch('t'));
    await sim.settle();
    expect(fired()).toEqual(['enter k']);
    return { sim, writer, reader, state, fired };
  }

  it('drop cuts a node off for as long as it is told', async () => {
    const { sim, writer, state, fired } = await watched();
    sim.drop(writer, 800);
    state.set({ n: 1 });
    await sim.advance(799);
    expect([writer.status, fired()]).toEqual(['reconnecting', []]);
    await sim.advance(1200);
    expect([writer.status, fired()]).toEqual(['connected', ['update k']]);
  });

  it('stall keeps a node from reading until it is released', async () => {
    const { sim, reader, state, fired } = await watched();
    sim.stall(reader);
    state.set({ n: 1 });
    await sim.advance(500);
    expect(fired()).toEqual([]);
    sim.stall(reader, false);
    await sim.settle();
    expect(fired()).toEqual(['update k']);
  });

  it('crash stops a node with no goodbye, and settle does not wait out graceMs', async () => {
    const { sim, writer, fired } = await watched();
    sim.crash(writer);
    await sim.settle();
    expect(fired()).toEqual([]);
    await sim.advance(2000);
    expect(fired()).toEqual(['leave k unreachable']);
  });

  it('a crashed node can still be closed, as a test that tidies up will', async () => {
    const { sim, writer } = await watched();
    sim.crash(writer);
    const closed = vi.fn();
    void writer.close().then(closed);
    await sim.advance(10_000);
    expect(closed).toHaveBeenCalledOnce();
  });

  it('crash stops a broker, and restart brings its nodes back', async () => {
    const { sim, writer, fired } = await watched();
    sim.crash(sim.brokers[0]);
    await sim.advance(4000);
    expect([writer.status, fired()]).toEqual(['reconnecting', ['leave k unreachable']]);
    await sim.restart(sim.brokers[0]);
    await sim.settle();
    expect([writer.status, fired()]).toEqual(['connected', ['enter k']]);
  });

  it('partition parts brokers until it is called with none', async () => {
    const { sim, fired } = await watched();
    sim.partition(sim.brokers[0]);
    await sim.advance(4000);
    expect(fired()).toEqual(['leave k unreachable']);
    sim.partition();
    await sim.advance(2000);
    expect(fired()).toEqual(['enter k']);
  });
});

describe('wrong use', () => {
  it.each([
    [{ brokers: 0 }, 'createSim.brokers: expected 1 or more, got 0'],
    [{ brokers: 1.5 }, 'createSim.brokers: expected a whole number'],
    [{ seed: 'abc' }, 'createSim.seed: expected a finite number, got "abc"'],
    [{ loss: 1 }, 'createSim.loss: expected less than 1, got 1'],
    [{ delayMs: [5, 1] }, 'createSim.delayMs: expected 5 or more, got 1'],
    [{ port: 0 }, 'createSim.port: a simulation has no sockets'],
    [{ world: { engine: 'aera' } }, 'world.engine: "aera" is unknown; did you mean "area"?'],
    [{ broker: 3 }, '"broker" is unknown; did you mean "brokers"?'],
    [{ delay: 3 }, '"delay" is unknown; did you mean "delayMs"?'],
  ])('%j is refused by name', (options, message) => {
    expect(thrownBy(() => createSim(untyped(options)))).toContain(message);
  });

  it('a stranger, a broker that is not there and negative time are refused', async () => {
    const [{ sim }, other] = [await pair(), await pair()];
    expect([
      thrownBy(() => sim.drop(other.reader)),
      thrownBy(() => sim.crash(other.reader)),
      await rejectionOf(sim.connect({ broker: 1 })),
      await rejectionOf(sim.advance(-1)),
    ]).toEqual([
      'invalid-argument: node: a Node is not a node of this simulation',
      'invalid-argument: node: a Node is not a node of this simulation',
      "invalid-argument: broker: 1 is not one of this simulation's 1 brokers",
      'invalid-argument: advance: expected 0 or more, got -1',
    ]);
  });
});
