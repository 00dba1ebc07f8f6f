import { describe, expect, it } from 'vitest';
import type { Grants } from '../../broker/index.js';
import { ENGINE_NAMES } from '../../engines/registry.js';
import { createSim, type SimOptions } from '../../testing/index.js';
import { rejectionOf } from '../support/failures.js';
import { idsIn } from '../world/stage.js';
import { ADMIN, AUTH, errorsOf, tokenFor } from './tokens.js';

const EXPIRED = 'unauthorized: The broker refused this node: its token has expired';

/** Ann's tokens last ten seconds, and say whatever `login` does when she asks for one. */
async function scene(grants: Grants, options: SimOptions = {}) {
  const sim = createSim({ brokers: 2, auth: AUTH, logLevel: 'silent', ...options });
  const login = { grants, user: 'ann', secret: undefined, isDown: false, calls: 0 };
  const token = (): string => {
    login.calls++;
    if (login.isDown) throw new Error('the login server is down');
    return tokenFor(login.user, login.grants, { exp: sim.now / 1000 + 10 }, login.secret);
  };
  const server = await sim.connect({ token: tokenFor('server', ADMIN) });
  const ann = await sim.connect({ token });
  const statuses: string[] = [];
  ann.on('status', (status) => statuses.push(status));
  return { sim, login, server, ann, statuses, errors: errorsOf(ann) };
}

describe('renewal', () => {
  it('goes on with no break, and asks once for each token', async () => {
    const { sim, login, errors, statuses } = await scene(ADMIN);
    await sim.advance(61_000);
    expect([login.calls, errors, statuses]).toEqual([13, [], []]);
  });

  it('closes a node that does not renew, at the moment of expiry, and removes its states', async () => {
    const { sim, server } = await scene(ADMIN);
    const expiresAtMs = sim.now + 2500;
    const bob = await sim.connect({ token: tokenFor('bob', ADMIN, { exp: expiresAtMs / 1000 }) });
    const [errors, watch] = [errorsOf(bob), server.watch('vans')];
    bob.state('vans', 'van', {});
    await sim.advance(expiresAtMs - sim.now - 10);
    expect([bob.status, watch.items.size]).toEqual(['connected', 1]);
    await sim.advance(200);
    expect([bob.status, watch.items.size, errors]).toEqual(['closed', 0, [EXPIRED]]);
  });

  it.each([
    ['fails', { isDown: true }, 'the token function failed: the login server is down'],
    ['is forged', { secret: 'another' }, 'is not signed by a key'],
    ['is for another user', { user: 'bob' }, 'is for another user'],
  ])('that %s is tried again while the old token lasts', async (_what, fault, problem) => {
    const { sim, login, ann, errors } = await scene(ADMIN);
    const sound = { ...login };
    Object.assign(login, fault);
    await sim.advance(8000);
    expect(errors).toEqual(Array(2).fill(expect.stringMatching(new RegExp(`^unauthorized: .*${problem}`))));
    Object.assign(login, sound);
    await sim.advance(4000);
    expect(ann.status).toBe('connected');
    Object.assign(login, fault);
    await sim.advance(10_000);
    expect([ann.status, errors.at(-1)]).toEqual(['closed', EXPIRED]);
  });

  it('follows an outage that the token did not outlast, even if the login server is down for a while', async () => {
    const { sim, login, server, ann } = await scene(ADMIN);
    const [id, watch] = [ann.id, server.watch('vans')];
    ann.state('vans', 'van', {});
    login.isDown = true;
    sim.drop(ann, 15_000);
    await sim.advance(20_000);
    expect([ann.status, watch.items.size]).toEqual(['reconnecting', 0]);
    login.isDown = false;
    await sim.advance(3000);
    expect([ann.status, ann.id, watch.items.size]).toEqual(['connected', id, 1]);
  });

  it.each([[{ secret: 'another' }], [{ user: 'bob' }]])('after an outage, %j closes the node', async (fault) => {
    const { sim, login, ann, errors } = await scene(ADMIN);
    Object.assign(login, fault);
    sim.drop(ann, 15_000);
    await sim.advance(20_000);
    expect([ann.status, errors]).toEqual(['closed', [expect.stringMatching(/^unauthorized: /)]]);
  });

  it('holds open subscriptions and states to the new grants', async () => {
    const onTeam = (team: string, ...more: string[]): Grants => {
      const topics = [{ topic: 'chat', where: { team } }, ...more.map((topic) => ({ topic }))];
      return { publish: topics, subscribe: topics };
    };
    const { sim, login, server, ann, errors } = await scene(onTeam('red', 'news'));
    const heard: unknown[] = [];
    for (const topic of ['chat', 'news']) await ann.subscribe(topic, {}, ({ data }) => heard.push(data));
    ann.state('chat', 'ann', { team: 'red' }).on('lost', (reason) => heard.push(reason));
    server.state('chat', 'bob', { team: 'blue' });
    const watch = ann.watch('chat');
    await watch.ready;
    expect([...watch.items.keys()]).toEqual(['ann']);
    login.grants = onTeam('blue');
    await sim.advance(6000);
    for (const team of ['red', 'blue']) server.publish('chat', { team }, team);
    server.publish('news', {}, 'news');
    await sim.settle();
    expect([heard, [...watch.items.keys()]]).toEqual([['forbidden', 'blue'], ['bob']]);
    expect(errors).toEqual(['forbidden: the token does not grant subscribing to "news"']);
  });

  it.each(ENGINE_NAMES)('under %s, takes views and objects away, and gives views back', async (engine) => {
    const grants = { worlds: { main: { spawn: [{}], views: [{}] } } };
    const { sim, login, server, ann } = await scene(grants, { world: { engine } });
    const chest = (await server.join()).spawn({ id: 'chest', type: 'chest', x: 1, y: 1, props: { gold: 1 } });
    const world = await ann.join();
    world.spawn({ id: 'me', type: 'player', x: 0, y: 0 });
    const view = world.view({ x: 0, y: 0, range: 10 });
    await view.ready;
    expect(idsIn(view)).toBe('chest me');
    login.grants = { worlds: { main: {} } };
    await sim.advance(6000);
    expect([idsIn(view), world.masters.size]).toEqual(['', 0]);
    chest.set({ gold: 2 });
    login.grants = grants;
    await sim.advance(6000);
    expect([idsIn(view), view.objects.get('chest')?.props]).toEqual(['chest', { gold: 2 }]);
  });

  it('closes a host with a halo whose token stops granting host', async () => {
    const { sim, login, ann, errors } = await scene({ worlds: { main: { host: true } } });
    await (await ann.join()).host({ halo: 10 });
    login.grants = { worlds: { main: {} } };
    await sim.advance(6000);
    expect([ann.status, errors.at(-1)]).toEqual(['closed', expect.stringMatching(/^forbidden: .*a halo needs/)]);
  });
});

describe('kick', () => {
  it("closes a user's nodes on every broker, also one that is between connections, and no other", async () => {
    const { sim, server, ann, errors } = await scene(ADMIN, { brokers: 3, failover: true });
    const token = tokenFor('ann', ADMIN);
    const [near, away] = [await sim.connect({ broker: 0, token }), await sim.connect({ broker: 2, token })];
    const [watch, others] = [server.watch('vans'), [near, away].map(errorsOf)];
    for (const node of [ann, near, away]) await node.state('vans', node.id, {}).ready;
    sim.drop(away, 1000);
    await sim.advance(100);
    expect(await sim.brokers[0].kick('ann', 'speed hack')).toBe(3);
    await sim.advance(200);
    expect(watch.items.size).toBe(0);
    sim.crash(sim.brokers[2]);
    await sim.advance(10_000);
    expect([errors, ...others]).toEqual(Array(3).fill(['kicked: The broker refused this node: speed hack']));
    expect([ann, near, away, server].map(({ status }) => status)).toEqual(['closed', 'closed', 'closed', 'connected']);
    expect(await sim.brokers[1].kick('ann')).toBe(0);
    expect((await sim.connect({ token })).status).toBe('connected');
    await sim.close();
    await sim.advance(100);
    expect(sim.pendingTasks).toBe(0);
  });

  it('needs a user', async () => {
    const { sim } = await scene(ADMIN);
    expect(await rejectionOf(sim.brokers[0].kick(undefined))).toMatch(/^invalid-argument: user: /);
  });
});
