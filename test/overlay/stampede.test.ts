import { afterEach, expect, test, vi } from 'vitest';
import { Admission } from '../../broker/limits/admission.js';
import { Inflow } from '../../broker/sessions/inflow.js';
import { Session } from '../../broker/sessions/session.js';
import { createSim } from '../../testing/index.js';
import { Process } from '../../testing/process.js';
import { upTo } from '../pubsub/pair.js';
import { record } from '../support/scene.js';

afterEach(() => vi.restoreAllMocks());

/** Newcomers that each take 4 ms to read, at a broker whose event loop is turned by hand. */
function queue(count: number) {
  const clock = { ms: 0, deferred: [], now: () => clock.ms, defer: (task) => clock.deferred.push(task) };
  const admission = new Admission(clock as never);
  const read = [];
  const newcomers = upTo(count).map((_, number) => ({
    reassure: vi.fn(),
    admitted() {
      if (!admission.admits(this)) return;
      clock.ms += 4;
      read.push(number);
    },
  }));
  for (const newcomer of newcomers) newcomer.admitted();
  const turn = () => {
    for (const task of clock.deferred.splice(0)) task();
    return read.splice(0);
  };
  return { clock, admission, newcomers, turn };
}

test('a crowd is read in order, a few in each turn of the event loop, and those who wait long are reassured', () => {
  const { admission, newcomers, turn } = queue(200);
  admission.forget(newcomers[100]);
  const turns = upTo(60).map(turn);
  expect(turns.flat()).toEqual([...newcomers.keys()].filter((number) => number !== 100));
  expect(Math.max(...turns.map(({ length }) => length))).toBe(8);
  expect([20, 100, 199].map((number) => newcomers[number].reassure.mock.calls.length)).toEqual([0, 0, 3]);
});

test('views are sent afresh after the newcomers and for a part of each tick, but are never put off for long', () => {
  const { clock, admission, turn } = queue(20);
  expect([admission.mayCatchUp(50, 0), admission.mayCatchUp(50, -2000)]).toEqual([false, true]);
  while (turn().length > 0);
  expect(admission.mayCatchUp(100, 0)).toBe(true);
  clock.ms += 60;
  expect([admission.mayCatchUp(100, 0), admission.mayCatchUp(150, 0)]).toEqual([false, true]);
});

test('nodes that must queue at their new broker lose no object, and what they publish meanwhile is heard', async () => {
  const sim = createSim({ brokers: 2, failover: true, logLevel: 'silent' });
  const players = [];
  for (const number of upTo(20)) {
    const node = await sim.connect({ broker: 0 });
    const world = await node.join();
    const me = world.spawn({ id: `p${number}`, type: 'player', x: 0, y: 0 });
    players.push({ node, view: world.view({ follow: me, range: 10 }) });
  }
  const heard = [];
  await (await sim.connect({ broker: 1 })).subscribe('news', {}, ({ data }) => heard.push(data));
  await sim.settle();
  const fired = players.map(({ view }) => record(view));

  // Work takes no time in the simulation, so here the clocks jump at each announcement.
  let spentMs = 0;
  const [{ now }, { announced }] = [Process.prototype, Session.prototype];
  vi.spyOn(Process.prototype, 'now').mockImplementation(function () {
    return now.call(this) + spentMs;
  });
  vi.spyOn(Session.prototype, 'announced').mockImplementation(function (received) {
    spentMs += 20;
    announced.call(this, received);
  });
  const admitted = vi.spyOn(Inflow.prototype, 'admitted');
  sim.crash(sim.brokers[0]);
  await sim.advance(5);
  for (const [number, { node }] of players.entries()) node.publish('news', {}, number);
  await sim.advance(12_000);
  expect(admitted.mock.calls.length).toBeGreaterThan(0);
  expect(fired.flatMap((take) => take())).toEqual([]);
  expect(heard.sort((a, b) => a - b)).toEqual([...players.keys()]);
  expect(players.map(({ view }) => view.objects.size)).toEqual(players.map(() => 20));
});
