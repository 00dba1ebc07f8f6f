import { describe, expect, it } from 'vitest';
import { invariant } from '../../base/invariant.js';
import { createSim } from '../../testing/index.js';
import { MemoryConnection } from '../../transports/memory-connection.js';
import { virtualTime } from '../protocol/virtual-time.js';
import { rejectionOf, thrownBy, untyped } from '../support/failures.js';

/** A writer, and a reader that notes when each event comes. */
async function talk(options = {}, connectWriter = (sim) => sim.connect(), connectReader = (sim) => sim.connect()) {
  const sim = createSim(options);
  const [writer, reader] = [await connectWriter(sim), await connectReader(sim)];
  const heardAt: number[] = [];
  await reader.subscribe('t', {}, () => heardAt.push(sim.now));
  await sim.settle();
  return { sim, writer, reader, heardAt };
}

describe('an outage', () => {
  it('carries nothing between brokers until it ends', async () => {
    const { sim, writer, heardAt } = await talk({ brokers: 2 });
    sim.outage();
    writer.publish('t', {});
    await sim.advance(1000);
    expect(heardAt).toEqual([]);
    sim.outage(false);
    await sim.advance(2000);
    expect(heardAt).toHaveLength(1);
  });

  it('does not keep settle or close waiting for a node on the backbone', async () => {
    const { sim, reader } = await talk({ brokers: 2 }, undefined, (each) => each.connectOverBackbone());
    sim.outage();
    await sim.advance(10_000);
    expect(reader.status).toBe('reconnecting');
    await sim.settle();
    await sim.close();
  });
});

describe.each(['connect', 'connectOverBackbone'])('a frozen node, after %s', (connect) => {
  const start = () => talk({ failover: true }, undefined, (sim) => sim[connect]());

  it('runs no timer, hears nothing and sends nothing, and then catches up', async () => {
    const { sim, writer, reader, heardAt } = await start();
    let [steps, replies] = [0, 0];
    (await reader.join()).every(100, () => steps++);
    await writer.subscribe('reply', {}, () => replies++);
    sim.freeze(reader);
    steps = 0;
    writer.publish('t', {});
    reader.publish('reply', {});
    await sim.advance(1000);
    expect([steps, heardAt.length, replies]).toEqual([0, 0, 0]);
    sim.freeze(reader, false);
    await sim.advance(500);
    expect([steps > 0, heardAt.length, replies]).toEqual([true, 1, 1]);
  });

  it('learns that it was given up only when it thaws, and holds up neither settle nor close', async () => {
    const { sim, reader } = await start();
    sim.freeze(reader);
    await sim.advance(30_000);
    await sim.settle();
    expect([reader.status, sim.brokers[0].stats().nodes]).toEqual(['connected', 1]);
    sim.freeze(reader, false);
    await sim.advance(10_000);
    expect([reader.status, sim.brokers[0].stats().nodes]).toEqual(['connected', 2]);
    sim.freeze(reader);
    await sim.close();
    expect(reader.status).toBe('closed');
  });
});

describe('a skew', () => {
  it('shows in the time of the nodes of that broker, also after a restart', async () => {
    const sim = createSim();
    sim.skew(sim.brokers[0], -3_600_000);
    await sim.restart(sim.brokers[0]);
    const world = await (await sim.connect()).join();
    expect(Math.abs(world.now() - (sim.now - 3_600_000))).toBeLessThan(5);
  });
});

describe('a poor link', () => {
  const slow = (sim) => sim.connect({ link: { delayMs: 100, bytesPerSecond: 10_000 } });

  it.each([
    ['up', slow, undefined],
    ['down', undefined, slow],
  ])('takes its delay and its bandwidth on the way %s, and settle waits for it', async (_, writers, readers) => {
    const { sim, writer, heardAt } = await talk({}, writers, readers);
    const start = sim.now;
    writer.publish('t', {}, new Uint8Array(20_000));
    await sim.settle();
    expect(heardAt[0] - start).toBeGreaterThan(2100);
    expect(heardAt[0] - start).toBeLessThan(2150);
  });

  it('counts as buffered what has not left, and what a stopped process has not read', () => {
    const { clock, pass } = virtualTime();
    const at = (timeMs, task) => clock.after(timeMs - clock.now(), task);
    const [near, far] = MemoryConnection.pair({ now: () => clock.now(), delayMs: () => 500, at, bytesPerMs: 1 });
    const stopped: (() => void)[] = [];
    far.process = { run: (task) => void stopped.push(task) };
    near.send(new Uint8Array(100));
    const buffered = [0, 40, 60, 500].map((ms) => {
      pass(ms);
      return near.bufferedBytes;
    });
    stopped[0]();
    expect([...buffered, near.bufferedBytes]).toEqual([100, 60, 0, 100, 0]);
  });
});

it('names what is wrong with an argument', async () => {
  const sim = createSim();
  const [broker] = sim.brokers;
  expect(thrownBy(() => sim.outage())).toMatch(/outage: a broker alone has no backbone/);
  expect(thrownBy(() => createSim({ brokers: 2 }).outage(untyped(2000)))).toMatch(/outage.on: expected true/);
  expect(thrownBy(() => sim.freeze(broker, untyped(100)))).toMatch(/freeze.on: expected true/);
  expect(thrownBy(() => sim.freeze(untyped({})))).toMatch(/is not one of this simulation's/);
  expect(thrownBy(() => sim.skew(broker, Number.NaN))).toMatch(/skew.ms: expected a finite number/);
  expect(thrownBy(() => sim.skew(broker, -1e15))).toMatch(/skew.ms: expected 100 years at most/);
  for (const [link, problem] of [
    [{ delayMs: -1 }, /connect.link.delayMs: expected 0 or more/],
    [{ bytesPerSecond: 0 }, /connect.link.bytesPerSecond: expected more than 0/],
    [{ delay: 5 }, /did you mean "delayMs"/],
    [null, /connect.link: expected a plain object/],
  ])
    expect(await rejectionOf(sim.connect(untyped({ link })))).toMatch(problem);
});

it('fails the run when an invariant breaks, though the error is caught', async () => {
  const { sim, writer, reader } = await talk();
  reader.on('error', () => {});
  await reader.subscribe('t', {}, () => invariant(false, 'pigs stay on the ground'));
  writer.publish('t', {});
  await expect(sim.advance(100)).rejects.toThrow('broken invariant: pigs stay on the ground');
});
