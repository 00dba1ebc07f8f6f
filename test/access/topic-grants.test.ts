// `{user}`, `key` and `props` in grants.
import { describe, expect, it } from 'vitest';
import type { Grants } from '../../broker/index.js';
import type { Node } from '../../client-sdk/index.js';
import { generatedKeyPrefix } from '../../protocol/pubsub/keys.js';
import { createSim } from '../../testing/index.js';
import { rejectionOf } from '../support/failures.js';
import { ADMIN, AUTH, errorsOf, tokenFor } from './tokens.js';

const isGranted = (work: Promise<unknown>) =>
  work.then(
    () => true,
    (error) => (error.code === 'forbidden' ? false : Promise.reject(error)),
  );

async function scene(first: Grants, user = 'ann') {
  const sim = createSim({ brokers: 2, failover: true, auth: AUTH, logLevel: 'silent' });
  const login = { grants: first, claims: {} };
  const server = await sim.connect({ token: tokenFor('server', ADMIN) });
  const node = await sim.connect({ token: () => tokenFor(user, login.grants, login.claims) });
  const frames: Buffer[] = [];
  sim.tap(node, (frame) => frames.push(Buffer.from(frame)));
  function grant(next: Grants) {
    login.grants = next;
    return node.renewToken();
  }
  /** Which of the tests' words in capitals have been on the node's socket since the last call. */
  const shouted = () =>
    [
      ...new Set(
        Buffer.concat(frames.splice(0))
          .toString('latin1')
          .match(/FIRST|SECOND|THIRD|FOURTH|NEVER|OTHER|LATER/g),
      ),
    ].sort();
  return { sim, server, node, login, grant, shouted, errors: errorsOf(node) };
}

async function topicsOf(node: Node, topics: string[]): Promise<string[]> {
  const granted = await Promise.all(topics.map((topic) => isGranted(node.subscribe(topic, {}, () => {}))));
  return topics.filter((_, index) => granted[index]);
}

const dataIn = (watch) => Object.fromEntries([...watch.items].map(([key, { data }]) => [key, data]));

describe('{user}', () => {
  const NAMES = ['ann', '*', 'a*', 'a\\', 'a\\*', '{user}', '\\{user}', '$&', 'a\0', '🦊', 'a/b', 'a'];

  it.each(NAMES)('is just the text %j, in every kind of name', async (user) => {
    const main = { spawn: [{ id: '{user}' }], views: [{ follow: '{user}' }] };
    const { node } = await scene(
      {
        subscribe: [{ topic: 'to/{user}' }, { topic: 'all/{user}:*' }],
        publish: [
          { topic: 'keys', key: '{user}' },
          { topic: 'attrs', where: { owner: '{user}' } },
        ],
        worlds: { main, 'home/{user}': {} },
      },
      user,
    );
    const world = await node.join();
    const tries = [
      (name) => node.subscribe(`to/${name}`, {}, () => {}),
      (name) => node.subscribe(`all/${name}:more`, {}, () => {}),
      (name) => node.state('keys', name, {}).ready,
      (name) => node.state('attrs', name, { owner: name }).ready,
      (name) => world.spawn({ id: name, type: 'player', x: 0, y: 0 }).ready,
      (name) => world.view({ follow: name, range: 1 }).ready,
      (name) => node.join(`home/${name}`),
    ];
    const outcomes = await Promise.all(tries.flatMap((attempt) => NAMES.map((name) => isGranted(attempt(name)))));
    expect(outcomes).toEqual(tries.flatMap(() => NAMES.map((name) => name === user)));
  });

  it('gives a user nothing that belongs to one with a shorter name, and says so', async () => {
    const grants = { subscribe: [{ topic: 'in/{user}/*' }, { topic: 'in/{user}' }, { topic: 'to/{user}/x' }] };
    const topics = ['in/ann', 'in/ann/x', 'in/ann/x/y', 'to/ann/x', 'to/ann/x/x'];
    const [ann, annX] = [await scene(grants), await scene(grants, 'ann/x')];
    expect(await topicsOf(ann.node, topics)).toEqual(topics.slice(0, 4));
    expect(await topicsOf(annX.node, topics)).toEqual(['to/ann/x/x']);
    expect(await rejectionOf(annX.node.watch('in/ann/x/y').ready)).toContain('would belong to "ann" too');
    const byPrefix = await scene({ publish: [{ topic: 'a', where: { path: { prefix: '{user}/' } } }] }, 'ann/x');
    expect(await isGranted(byPrefix.node.state('a', 'a', { path: 'ann/x/y' }).ready)).toBe(false);
  });

  it('works before a hyphen for a UUID', async () => {
    const user = '0b7e1c52-94d3-4c1f-8a55-3f0d2e6b7a19';
    const { node } = await scene({ subscribe: [{ topic: '{user}-*' }] }, user);
    expect(await topicsOf(node, [`${user}-a`, '0b7e1c52-a'])).toEqual([`${user}-a`]);
  });

  it('is not filled in after a backslash', async () => {
    const { node } = await scene({ subscribe: [{ topic: '\\{user}/{user}' }] });
    expect(await topicsOf(node, ['{user}/ann', 'ann/ann', '\\ann/ann'])).toEqual(['{user}/ann']);
  });

  it('does not give a user the world, or the generated id, that it is named after', async () => {
    const { sim, server, node } = await scene({ worlds: { '{user}': { spawn: [{}] }, main: {} } }, 'main');
    expect(await isGranted((await node.join()).spawn({ type: 'a', x: 0, y: 0 }).ready)).toBe(false);
    const id = `${generatedKeyPrefix(server.id)}1`;
    const squatter = await sim.connect({ token: tokenFor(id, { worlds: { main: { spawn: [{ id: '{user}' }] } } }) });
    expect(await isGranted((await squatter.join()).spawn({ id, type: 'a', x: 0, y: 0 }).ready)).toBe(false);
  });

  it('works in auth.grants', async () => {
    const sim = createSim({ auth: { ...AUTH, grants: { subscribe: [{ topic: '{user}' }] } }, logLevel: 'silent' });
    for (const user of ['ann', 'bob'])
      expect(await topicsOf(await sim.connect({ token: tokenFor(user, undefined) }), ['ann', 'bob'])).toEqual([user]);
  });
});

describe('publish', () => {
  it('with key and props, holds a state to them, and nobody sees a write past them', async () => {
    const { sim, server, node, errors } = await scene({ publish: [{ topic: 'vans', key: '{user}', props: ['note'] }] });
    const seen: unknown[] = [];
    const note = ({ data }) => seen.push(data);
    await server.watch('vans').on('enter', note).on('update', note).ready;
    expect(await rejectionOf(node.state('vans', 'bob', {}).ready)).toContain('a state with the key "bob" on "vans"');
    expect(await rejectionOf(node.state('vans', 'ann', {}, { pay: 1 }).ready)).toContain('with the data "pay"');
    const van = node.state('vans', 'ann', { x: 1 }, { note: 'a' }).on('lost', (reason) => errors.push(reason));
    for (const data of [{}, { note: 'b' }, { note: 'c', pay: 1 }]) {
      van.set({}, data);
      await sim.settle();
    }
    node.publish('vans', {}, { note: 'a' });
    await sim.settle();
    expect(seen).toEqual([{ note: 'a' }, { note: 'b' }]);
    expect(errors).toContain('forbidden');
    expect(errors.at(-1)).toBe('forbidden: the token does not grant publishing on "vans"');
  });

  it("with props, holds an event's data to them", async () => {
    const { sim, server, node, errors } = await scene({ publish: [{ topic: 'chat', props: ['text'] }] });
    const heard: unknown[] = [];
    await server.subscribe('chat', {}, ({ data }) => heard.push(data));
    for (const data of [{ text: 'a' }, undefined, { text: 'b', rank: 1 }, 'c', [], null])
      node.publish('chat', {}, data);
    await sim.settle();
    expect([heard, errors.length]).toEqual([[{ text: 'a' }, undefined], 4]);
  });
});

describe('subscribe', () => {
  const OWN_AND_NAMES: Grants = {
    subscribe: [
      { topic: 'cards', key: '{user}' },
      { topic: 'cards', where: { x: [0, 9] }, props: ['name', 'hand'] },
      { topic: 'cards', props: ['name'] },
    ],
  };

  it('with key, shows and follows no other state, and hears no events', async () => {
    const { sim, server, node, shouted } = await scene({ subscribe: [{ topic: 'mail', key: '{user}' }] });
    for (const key of ['ann', 'OTHER']) server.state('mail', key, { x: 0, y: 0 });
    const watches = [{}, { follow: 'ann', range: 5 }, { follow: 'OTHER', range: 5 }].map((options) =>
      node.watch('mail', {}, options),
    );
    await sim.settle();
    expect([watches.map(({ items }) => [...items.keys()].join()), shouted()]).toEqual([['ann', 'ann', ''], []]);
    expect(await rejectionOf(node.subscribe('mail', {}, () => {}))).toContain('covers only states');
  });

  it('sends of each state what the entries that cover it allow, to every watch, as it changes', async () => {
    const { sim, server, node, shouted } = await scene(OWN_AND_NAMES);
    server.state('cards', 'ann', { x: 50 }, { name: 'a', pin: 1 });
    const bob = server.state('cards', 'bob', { x: 50 }, { name: 'b', hand: 'FIRST', pin: 'NEVER' });
    const [all, asking] = [node.watch('cards'), node.watch('cards', {}, { props: ['hand', 'pin'] })];
    async function after(attrs, data?) {
      bob.set(attrs, data);
      await sim.settle();
      return [all.items.get('bob').data, asking.items.get('bob').data, shouted()];
    }
    expect(await after({})).toEqual([{ name: 'b' }, {}, []]);
    expect(all.items.get('ann').data).toEqual({ name: 'a', pin: 1 });
    expect(await after({}, { name: 'c', hand: 'SECOND' })).toEqual([{ name: 'c' }, {}, []]);
    expect(await after({ x: 5 })).toEqual([{ name: 'c', hand: 'SECOND' }, { hand: 'SECOND' }, ['SECOND']]);
    expect(await after({ x: 50 }, { hand: 'THIRD' })).toEqual([{ name: 'c' }, {}, []]);
    await after({ x: 5 });
    bob.set({ x: 50 }, { name: 'd', hand: 'FOURTH' });
    bob.delete();
    await sim.settle();
    expect(shouted()).toEqual([]);
  });

  it('follows a renewal that narrows, widens or ends it', async () => {
    const { sim, server, node, grant, shouted } = await scene({ subscribe: [{ topic: 'cards' }] });
    const bob = server.state('cards', 'bob', {}, { name: 'b', hand: 1 });
    const watch = node.watch('cards');
    await sim.settle();
    await grant(OWN_AND_NAMES);
    expect(dataIn(watch)).toEqual({ bob: { name: 'b' } });
    bob.set({}, { hand: 'FIRST' });
    await sim.settle();
    expect(shouted()).toEqual([]);
    await grant({ subscribe: [{ topic: 'cards' }] });
    expect([dataIn(watch), shouted()]).toEqual([{ bob: { name: 'b', hand: 'FIRST' } }, ['FIRST']]);
    await grant(OWN_AND_NAMES);
    await grant({});
    expect([dataIn(watch), shouted()]).toEqual([{}, []]);
  });

  it("cuts an event's data down to props", async () => {
    const { sim, server, node, shouted } = await scene(OWN_AND_NAMES);
    const heard: unknown[] = [];
    await node.subscribe('cards', {}, ({ data }) => heard.push(data));
    for (const x of [5, 50]) server.publish('cards', { x }, { name: 'b', hand: x, pin: 'NEVER' });
    for (const data of ['NEVER', ['NEVER'], undefined]) server.publish('cards', {}, data);
    await sim.settle();
    expect([heard, shouted()]).toEqual([[{ name: 'b', hand: 5 }, { name: 'b' }, undefined, undefined, undefined], []]);
  });

  it.each(['the same', 'another'])('judges waiting events by the token that a node brings to %s broker', async (to) => {
    const { sim, server, node, login, shouted } = await scene(OWN_AND_NAMES);
    await node.subscribe('cards', {}, () => {});
    // Its token runs out while it is away, so it comes back with the next.
    login.claims = { exp: Math.ceil(sim.now / 1000) + 1 };
    await node.renewToken();
    sim.drop(node, 2100);
    await sim.advance(100);
    server.publish('cards', {}, { name: 'LATER', pin: 'NEVER' });
    Object.assign(login, { grants: {}, claims: {} });
    if (to === 'another') void sim.drain(sim.brokers[1]);
    await sim.advance(4500);
    expect([node.status, shouted()]).toEqual(['connected', []]);
  });
});
