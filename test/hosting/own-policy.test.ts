import { expect, test } from 'vitest';
import { cluster, lives, upTo } from './cluster.js';

/** Sends each object with x above 50 to the other host. */
const eastward = {
  decide: ({ self, hosts, own }) =>
    own.filter(({ x }) => x > 50).map((object) => [object, hosts.find(({ id }) => id !== self.id).id]),
};
const never = { decide: () => [] };

async function scene(placement: string, first, second = {}) {
  const all = await cluster('cached', { brokers: 2, world: { placement } });
  const [west, east] = [await all.host(undefined, undefined, first), await all.host(undefined, undefined, second)];
  const masters = upTo(10).map((i) => west.world.spawn({ id: `o${i}`, type: 'thing', x: 5 + 10 * i, y: 0 }));
  return { ...all, west, east, masters, idsOn: ({ world }) => [...world.masters.keys()].sort() };
}

test('a host with a policy of its own gives objects to one that has none, unseen by views', async () => {
  const { sim, west, east, masters, idsOn, join, errors } = await scene('static', { placement: eastward });
  masters[9].pinned = true;
  const log = lives((await join()).world.view({ x: 50, y: 0, range: 50 }));
  await sim.advance(6000);
  expect([idsOn(west), idsOn(east)]).toEqual([
    ['o0', 'o1', 'o2', 'o3', 'o4', 'o9'],
    ['o5', 'o6', 'o7', 'o8'],
  ]);
  expect([log.length, errors]).toEqual([10, []]);
});

test("it overrides the world's policy, until host is called without it", async () => {
  const { sim, west, east, idsOn } = await scene('balanced', { placement: never, halo: 5 }, { halo: 5 });
  await sim.advance(20_000);
  expect(idsOn(east)).toEqual([]);
  await west.world.host({ halo: 5 });
  await sim.advance(20_000);
  expect(idsOn(east).length).toBeGreaterThan(2);
});

test('it stops when host is called without it', async () => {
  const { sim, west, east, idsOn } = await scene('static', { placement: eastward });
  await west.world.host();
  await sim.advance(6000);
  expect(idsOn(east)).toEqual([]);
});

test('it may be an instance of a class, is asked once a second, and keeps the list that it returns', async () => {
  class Counting {
    rounds = [];
    moves = Object.freeze([]);
    decide({ round }) {
      this.rounds.push(round);
      return this.moves;
    }
  }
  const policy = new Counting();
  const { sim, errors } = await scene('static', { placement: policy });
  await sim.advance(8000);
  expect(policy.rounds.length).toBeGreaterThanOrEqual(5);
  expect(policy.rounds).toEqual(upTo(policy.rounds.length).map((i) => policy.rounds[0] + i));
  expect(errors).toEqual([]);
});

test.each([
  ['throws', () => JSON.parse('{'), 'listener-failed', /threw: .*JSON/],
  ['returns nothing', () => undefined, 'invalid-argument', /expected it to return a list of moves, got undefined/],
  ['is async', () => Promise.reject(new Error('late')), 'invalid-argument', /list of moves, got a Promise/],
  ['names objects by id', () => [['o1', 'x']], 'invalid-argument', /expected each move as \[object, host id\]/],
  ["moves another's object", () => [[{ id: 'far' }, 'x']], 'invalid-argument', /"far" is not among situation\.own/],
  [
    'names no host, after a sound move',
    (situation) => [...eastward.decide(situation), ...situation.own.map((object) => [object, 'nobody'])],
    'invalid-argument',
    /"nobody" is not the id of one of situation\.hosts/,
  ],
])('a policy that %s is reported, and nothing moves', async (_, decide, code, message) => {
  const { sim, east, idsOn, errors } = await scene('static', { placement: { decide } });
  await sim.advance(6000);
  expect(errors[0]).toContain(`${code}: placement.decide`);
  expect(errors[0]).toMatch(message);
  expect(idsOn(east)).toEqual([]);
});

test.each([
  ['balanced', /host\.placement: expected a policy, such as \{ decide \}, got "balanced"/],
  [null, /host\.placement: expected a policy/],
  [{}, /host\.placement\.decide: expected a function, got undefined/],
])('host refuses the placement %j', async (placement, message) => {
  const { world } = await (await cluster('cached')).join();
  await expect(world.host({ placement })).rejects.toThrow(message);
});
