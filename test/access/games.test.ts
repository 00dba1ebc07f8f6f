import { describe, expect, it } from 'vitest';
import type { Grants } from '../../broker/index.js';
import { ENGINE_NAMES, type EngineName } from '../../engines/registry.js';
import { simTestbed } from '../../testing/conformance/testbed.js';
import { runTrial } from '../../testing/conformance/trial.js';
import { createSim, type SimOptions } from '../../testing/index.js';
import { seedsToRun } from '../conformance/seeds.js';
import { lives } from '../hosting/cluster.js';
import { rejectionOf } from '../support/failures.js';
import { idsIn, replicaIn } from '../world/stage.js';
import { AUTH, errorsOf, tokenFor } from './tokens.js';

type WorldGrant = NonNullable<Grants['worlds']>[string];

const forbidden = (text: string) => expect.stringMatching(new RegExp(`^forbidden: .*${text}`));
const boundsViews = (engine: EngineName): boolean => engine === 'cached' || engine === 'object';

function cluster(engine: EngineName, options: SimOptions = {}) {
  const sim = createSim({ brokers: 3, delayMs: [2, 8], auth: AUTH, world: { engine }, ...options });
  async function join(user: string, main: WorldGrant, player = !main.host) {
    const node = await sim.connect({ token: tokenFor(user, { worlds: { main } }) });
    return { node, errors: errorsOf(node), world: await node.join('main', { player }) };
  }
  return { sim, join };
}

describe.each(ENGINE_NAMES)('under %s', (engine) => {
  it('an authoritative game runs through a transfer, drains and a crash, on the least grants', async () => {
    const { sim, join } = cluster(engine, { failover: true });
    const left: unknown[] = [];
    async function serve(name: string) {
      const server = await join(name, { host: true });
      const { world } = server;
      world.on('join', ({ nodeId, user }) => {
        world.spawn({
          id: user,
          type: 'player',
          x: 0,
          y: 0,
          boundTo: nodeId,
          survive: true,
          private: { pin: user },
          props: { count: 0 },
        });
      });
      world.on('leave', ({ user }) => left.push(user));
      world.handle('player', 'input', (me, _args, caller) => {
        if (caller.user !== me.id) throw new Error('not yours');
        me.move({ x: me.x + 1 });
        return me.x;
      });
      world.handle('player', 'win', (me) => me.set({ count: 1e6 }));
      await world.host({ halo: 50 });
      return server;
    }
    async function play(user: string) {
      const views = [boundsViews(engine) ? { follow: user, maxRange: 100 } : {}];
      const player = await join(user, { views, call: ['player.input'] });
      const view = player.world.view({ follow: user, range: 100 });
      return { ...player, view, log: lives(view) };
    }
    const [a, b, c] = [await serve('a'), await serve('b'), await serve('c')];
    const [ann, bob] = [await play('ann'), await play('bob')];
    await sim.settle();
    const me = replicaIn(ann.view, 'ann');
    let inputs = 0;
    async function walkDuring(work: Promise<unknown>): Promise<void> {
      for (let step = 0; step < 5; step++, inputs++) {
        me.send('input');
        await sim.advance(20);
      }
      await work;
      expect(await me.call('input')).toBe(++inputs);
    }
    const holder = [a, b, c].find(({ world }) => world.masters.has('ann'));
    await walkDuring(holder.world.masters.get('ann').transfer((holder === a ? b : a).node.id));
    await walkDuring(a.world.drain());
    await walkDuring(sim.drain(sim.brokers[0]));
    await sim.advance(1000);
    const [doomed, last] = b.world.masters.has('ann') ? [b, c] : [c, b];
    sim.crash(doomed.node);
    await sim.advance(8000);
    await walkDuring(sim.advance(0));
    await sim.settle();

    const theirs = replicaIn(bob.view, 'ann');
    expect([theirs.x, theirs.owner, theirs.private, me.private]).toEqual([inputs, last.node.id, {}, { pin: 'ann' }]);
    expect(await rejectionOf(me.call('win'))).toEqual(forbidden('the call "player.win"'));
    expect(await rejectionOf(theirs.call('input'))).toBe('handler-failed: not yours');
    expect([ann.log.sort(), bob.log.sort()]).toEqual(Array(2).fill(['enter ann', 'enter bob']));
    expect([a, last, ann, bob].flatMap(({ errors }) => errors)).toEqual([]);
    await sim.brokers[1].kick('ann');
    await sim.settle();
    expect([left, idsIn(bob.view)]).toEqual([['ann'], 'bob']);
  });

  it('the five promises hold through every fault, with tokens that are renewed all the while', async () => {
    for (const seed of seedsToRun(1)) {
      const options = { seed, brokers: 3, graceMs: 4000 };
      const stage = simTestbed({ ...options, delayMs: [1, 20], failover: true, auth: AUTH, world: { engine } });
      const views = boundsViews(engine) ? [{ maxRange: 1e6, where: { type: { not: 'ghost' } } }, { props: [] }] : [{}];
      const main = { spawn: [{ max: 50 }], views, call: ['*'] };
      const grants = { publish: [{ topic: 'noise' }], subscribe: [{ topic: 'noise' }], worlds: { main } };
      let users = 0;
      stage.connect = (broker) => {
        const user = `user ${users++}`;
        return stage.sim.connect({ broker, token: () => tokenFor(user, grants, { exp: stage.sim.now / 1000 + 20 }) });
      };
      const trial = {
        ...options,
        faults: 'everything',
        settleMs: 5000,
        players: 5,
        rounds: 3,
        steps: 25,
        stepMs: 30,
      } as const;
      expect((await runTrial(stage, trial)).pairsInView).toBeGreaterThan(0);
    }
  });

  it('each refusal comes at its call, or else as an error, and the node goes on', async () => {
    const { sim, join } = cluster(engine);
    const host = await join('server', { host: true });
    await host.world.host();
    const { node, world, errors } = await join('ann', { spawn: [{ type: 'pet' }] }, false);
    const pet = world.spawn({ id: 'pet', type: 'pet', x: 0, y: 0 });
    const refused = [
      node.join('arena'),
      node.subscribe('chat', {}, () => {}),
      node.watch('vans').ready,
      node.state('vans', 'van', {}).ready,
      world.spawn({ type: 'dragon', x: 0, y: 0 }).ready,
      world.spawn({ type: 'pet', x: 0, y: 0, boundTo: host.node.id }).ready,
      world.view({ follow: pet, range: 10 }).ready,
      world.view({ x: 0, y: 0, range: 10 }).ready,
      pet.call('sit'),
      pet.transfer(host.node.id),
      world.host(),
    ].map(rejectionOf);
    const causes = [
      '"arena"',
      '"chat"',
      '"vans"',
      '"vans"',
      '"dragon"',
      'boundTo',
      'views',
      'views',
      '"pet.sit"',
      '"host"',
      '"host"',
    ];
    expect(await Promise.all(refused)).toEqual(causes.map(forbidden));
    await sim.settle();
    expect(errors).toEqual([]);

    node.publish('chat', {});
    world.broadcast('boom', pet);
    pet.send('sit');
    world.spawn({ type: 'dragon', x: 0, y: 0 });
    world.view({ x: 0, y: 0, range: 10 });
    await sim.settle();
    expect(errors.splice(0)).toEqual(['"dragon"', '"chat"', '"boom"', '"pet.sit"', 'views'].map(forbidden));
    expect([node.status, [...world.masters.keys()], world.hosts.size]).toEqual(['connected', ['pet'], 0]);
  });

  it('takeover works for the same user only', async () => {
    const { sim, join } = cluster(engine);
    const avatar = { id: 'avatar', type: 'player', x: 0, y: 0, takeover: true };
    const grant = { spawn: [{ id: 'avatar', max: 1 }] };
    const [before, mallory, after] = [await join('ann', grant), await join('mallory', grant), await join('ann', grant)];
    const lost: string[] = [];
    await before.world.spawn(avatar).on('lost', (reason) => lost.push(reason)).ready;
    expect(await rejectionOf(mallory.world.spawn(avatar).ready)).toMatch(/^id-taken: /);
    expect(lost).toEqual([]);
    await after.world.spawn(avatar).ready;
    await sim.settle();
    expect(lost).toEqual(['superseded']);
  });

  it('max counts only what exists, also across an outage', async () => {
    const { sim, join } = cluster(engine);
    const { node, world, errors } = await join('ann', { spawn: [{ max: 2 }] });
    const spawn = () => world.spawn({ type: 'arrow', x: 0, y: 0 });
    const [, second] = [spawn(), spawn()];
    expect(await rejectionOf(spawn().ready)).toEqual(forbidden('one more object'));
    second.destroy();
    const third = spawn();
    await third.ready;
    sim.drop(node, 500);
    third.destroy();
    await spawn().ready;
    expect([world.masters.size, errors]).toEqual([2, []]);
  });

  it.runIf(!boundsViews(engine))('join refuses views that the engine cannot enforce', async () => {
    const { join } = cluster(engine);
    for (const view of [{ maxRange: 9 }, { follow: 'me' }, { props: [] }, { where: { team: 'red' } }])
      expect(await rejectionOf(join('ann', { views: [view] }))).toEqual(
        forbidden(`the ${engine} engine .* cannot enforce`),
      );
  });

  it.runIf(boundsViews(engine))(
    'a view and a minimap each show what they are granted, and outlast a refused update',
    async () => {
      const { sim, join } = cluster(engine);
      const host = await join('server', { host: true });
      for (const [id, x, team] of [
        ['me', 0, 'red'],
        ['near', 90, 'blue'],
        ['ally', 900, 'red'],
        ['foe', 901, 'blue'],
      ] as const)
        await host.world.spawn({ id, type: 'player', x, y: 0, tags: { team }, props: { hp: 7 } }).ready;
      const views = [
        { follow: 'me', maxRange: 120 },
        { where: { team: 'red' }, props: [] },
      ];
      const { node, world, errors } = await join('ann', { views });
      const [view, minimap] = [
        world.view({ follow: 'me', range: 50 }),
        world.view({ x: 0, y: 0, range: 5000, props: [] }),
      ];
      const log = lives(view);
      await Promise.all([view.ready, minimap.ready]);
      const updates = [view.update({ range: 100 }), view.update({ range: 1000 })].map(rejectionOf);
      expect(await Promise.all(updates)).toEqual(['nothing was rejected', forbidden('the most is 120')]);
      sim.drop(node);
      await sim.settle();
      await view.update({ margin: 20 });
      expect([log, idsIn(minimap), errors]).toEqual([
        ['enter me', 'enter near'],
        'ally me',
        [forbidden('the most is 120')],
      ]);
      expect([replicaIn(view, 'near').props, replicaIn(minimap, 'ally').props]).toEqual([{ hp: 7 }, {}]);
    },
  );
});

it('the most particular pattern of a world counts, and \\* is a star', async () => {
  const sim = createSim({ auth: AUTH });
  const worlds = { '*': { spawn: [{}] }, 'match-*': {}, 'match-7': { spawn: [{ type: 'a\\*' }] } };
  const node = await sim.connect({ token: tokenFor('ann', { worlds }) });
  const outcomes: string[] = [];
  for (const [name, type] of [
    ['__proto__', 'a'],
    ['match-1', 'a*'],
    ['match-7', 'a*'],
    ['match-7', 'ab'],
  ])
    outcomes.push((await rejectionOf((await node.join(name)).spawn({ type, x: 0, y: 0 }).ready)).split(':')[0]);
  expect(outcomes).toEqual(['nothing was rejected', 'forbidden', 'nothing was rejected', 'forbidden']);
});
