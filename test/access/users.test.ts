// Who a node is: a user that names itself, a guest, or the `sub` of a token.
import { describe, expect, it } from 'vitest';
import type { Grants } from '../../broker/index.js';
import { connect } from '../../client-sdk/index.js';
import { Node } from '../../client-sdk/node.js';
import { Writer } from '../../protocol/codec/bytes.js';
import { pack } from '../../protocol/codec/values.js';
import { Down } from '../../protocol/messages.js';
import { createSim } from '../../testing/index.js';
import { systemClock } from '../../transports/system-clock.js';
import { rejectionOf } from '../support/failures.js';
import { ADMIN, AUTH, errorsOf, tokenFor } from './tokens.js';

const [ANN, BOB] = ['the secret that Ann keeps', 'the secret that Bob keeps'];
const GUESTS: Grants = {
  publish: [{ topic: 'chat' }],
  subscribe: [{ topic: 'chat' }],
  worlds: { main: { spawn: [{ id: '{user}' }], views: [{ follow: '{user}' }] } },
};
const simWith = (auth?: object) => createSim({ brokers: 2, failover: true, auth, logLevel: 'silent' });

describe('with no auth', () => {
  it('a node is the user that it names, for itself and for others, also after a failover', async () => {
    const sim = simWith();
    const [ann, nobody] = [await sim.connect({ user: 'Zoë/🦊*' }), await sim.connect()];
    const server = await sim.connectOverBackbone({ user: 'server' });
    const heard: unknown[] = [];
    await nobody.subscribe('chat', {}, ({ from }) => heard.push(from.user));
    const { id } = ann;
    await sim.drain(sim.brokers[0]);
    for (const node of [ann, nobody, server]) {
      node.publish('chat', {});
      await sim.settle();
    }
    expect([ann.user, nobody.user, server.user, ann.id]).toEqual([...heard, id]);
    expect(heard).toEqual(['Zoë/🦊*', undefined, 'server']);
    expect(await sim.brokers[1].kick('Zoë/🦊*')).toBe(1);
  });

  it.each([
    [undefined, undefined, 'resolved'],
    ['ann', 'ann', 'resolved'],
    ['ann', 'bob', 'id-taken'],
  ])('takeover from %s by %s is %s', async (holder, taker, outcome) => {
    const sim = simWith();
    async function spawn(user?: string) {
      const world = await (await sim.connect({ user })).join();
      await world.spawn({ id: 'a', type: 'a', x: 0, y: 0, takeover: true }).on('lost', () => {}).ready;
    }
    await spawn(holder);
    expect(
      await spawn(taker).then(
        () => 'resolved',
        ({ code }) => code,
      ),
    ).toBe(outcome);
  });

  it.each([
    [{ user: '' }, /^invalid-argument: connect.user: expected a non-empty string/],
    [{ user: '\ud800' }, /^invalid-argument: connect.user: .* not well-formed/],
    [{ user: 'a'.repeat(1025) }, /^limit-exceeded: .*its user: length.*maxTextLength/],
    [{ guest: null }, /^invalid-argument: connect.guest: expected a non-empty string, got null/],
    [{ user: 'ann', guest: ANN }, /both user and guest/],
  ])('bad options are refused (%#)', async (options, error) => {
    expect(await rejectionOf(simWith().connect(options))).toMatch(error);
  });

  it('a broker that takes no notice of the user is refused', async () => {
    const dial = (listener) => {
      const welcome = new Writer().byte(Down.Welcome).blob(pack({ nodeId: 'a', graceMs: 1000 }));
      setImmediate(() => listener.opened());
      return { send: () => setImmediate(() => listener.frame(welcome.copy())), abort() {} };
    };
    expect(await rejectionOf(Node.open([dial], systemClock, { user: 'ann' }))).toMatch(/^protocol-mismatch: /);
    expect(await rejectionOf(connect('nats://127.0.0.1:1', { guest: ANN }))).toMatch(/"guest" is unknown/);
  });
});

describe('a guest', () => {
  it('is the same user on every broker, whatever its keys, and no other guest is', async () => {
    const users: string[] = [];
    for (const auth of [{ guests: {} }, { ...AUTH, guests: GUESTS }, { secrets: ['new'], guests: {} }, undefined]) {
      const sim = simWith(auth);
      users.push((await sim.connect({ guest: ANN })).user, (await sim.connect({ guest: ANN })).user);
      expect((await sim.connect({ guest: BOB })).user).not.toBe(users[0]);
    }
    // Stored characters go by this name, so it must never change. It is what `sha256sum` gives for "earshot guest ANN".
    expect(users).toEqual(Array(8).fill('guest~c183204313fd42def3595a66f093f33b'));
  });

  it('has the grants of guests, never expires, outlasts its broker, and can be kicked', async () => {
    const sim = simWith({ guests: GUESTS });
    const [ann, bob] = [await sim.connect({ guest: ANN }), await sim.connect({ guest: BOB })];
    const [errors, world] = [errorsOf(ann), await ann.join()];
    world.spawn({ id: ann.user, type: 'player', x: 0, y: 0 });
    const view = (await bob.join()).view({ follow: bob.user, range: 5 });
    (await bob.join()).spawn({ id: bob.user, type: 'player', x: 0, y: 0 });
    expect(await rejectionOf(world.spawn({ id: 'other', type: 'player', x: 0, y: 0 }).ready)).toMatch(/^forbidden/);
    for (const broker of sim.brokers) sim.skew(broker, 50 * 365 * 86_400_000);
    sim.crash(sim.brokers[0]);
    await sim.advance(8000);
    expect([ann.status, errors, view.objects.has(ann.user)]).toEqual(['connected', [], true]);
    expect(await rejectionOf(ann.subscribe('news', {}, () => {}))).toMatch(/^forbidden/);
    expect(await sim.brokers[1].kick(ann.user)).toBe(1);
    await sim.settle();
    expect([ann.status, bob.status]).toEqual(['closed', 'connected']);
  });

  it('cannot be passed for, and passes for nobody', async () => {
    const sim = simWith({ ...AUTH, guests: GUESTS });
    const { user } = await sim.connect({ guest: ANN });
    expect(await rejectionOf(sim.connect({ token: tokenFor(user, {}) }))).toMatch(/sub: such names belong to guests/);
    expect(await rejectionOf(simWith().connect({ user }))).toMatch(/user: such names belong to guests/);
    expect((await sim.connect({ guest: user })).user).not.toBe(user);
    for (const sub of ['guest', 'guest~17', `${user}0`])
      expect((await sim.connect({ token: tokenFor(sub, {}) })).user).toBe(sub);
  });

  it.each([
    [{ guests: {} }, { guest: 'hunter2' }, 'its guest secret is too short; use 16 to'],
    [{ guests: {} }, { guest: 'a'.repeat(2000) }, 'its guest secret is too long'],
    [{ ...AUTH, guests: {} }, {}, 'it has no token; pass one, or a guest secret'],
    [{ guests: {} }, {}, 'the broker takes only guests'],
    [{ guests: {} }, { token: tokenFor('ann', ADMIN) }, 'the broker takes only guests'],
    [{ guests: {} }, { user: 'ann' }, 'it names its own user'],
    [AUTH, { user: 'bob', token: tokenFor('ann', {}) }, 'it names its own user'],
    [AUTH, { guest: ANN }, 'the broker has no auth.guests'],
    [{ ...AUTH, guests: {} }, { guest: ANN, token: tokenFor('ann', {}) }, 'both token and guest'],
  ])('or a named user is refused with a reason (%#)', async (auth, options, reason) => {
    const error = await rejectionOf(simWith(auth).connect(options));
    expect(error).toMatch(/^unauthorized: /);
    expect(error).toContain(reason);
    expect(error).not.toMatch(/hunter2|Ann keeps/);
  });

  it.each([[ADMIN], [{ worlds: { 'a*': { host: true } } }]])('cannot be granted %j', (guests) => {
    expect(() => simWith({ guests })).toThrow('auth.guests: anyone can be a guest');
  });
});

it('with auth, a node over the backbone cannot name its user', async () => {
  expect(await rejectionOf(simWith(AUTH).connectOverBackbone({ user: 'ann' }))).toMatch(/it names its own user/);
});
