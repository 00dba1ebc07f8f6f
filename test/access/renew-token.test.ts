// `renewToken`, and tokens on a machine whose wall clock jumps.
import { describe, expect, it } from 'vitest';
import { Deferred } from '../../base/deferred.js';
import type { Grants } from '../../broker/index.js';
import { createSim } from '../../testing/index.js';
import { rejectionOf } from '../support/failures.js';
import { ADMIN, AUTH, errorsOf, tokenFor } from './tokens.js';

const HOUR_MS = 3_600_000;
const onTeam = (team: string): Grants => ({ subscribe: [{ topic: 'chat', where: { team } }] });

async function scene(lastsMs = HOUR_MS) {
  const sim = createSim({ brokers: 2, failover: true, delayMs: 20, auth: AUTH, logLevel: 'silent' });
  const login = { user: 'ann', grants: onTeam('red'), skewMs: 0, calls: 0, delay: undefined };
  function token() {
    login.calls++;
    const signed = tokenFor(login.user, login.grants, { exp: (sim.now + login.skewMs + lastsMs) / 1000 });
    return login.delay?.(signed) ?? signed;
  }
  const server = await sim.connect({ broker: 1, token: tokenFor('server', ADMIN) });
  const ann = await sim.connect({ broker: 0, token });
  for (const team of ['red', 'blue']) await server.state('chat', team, { team }).ready;
  const watch = ann.watch('chat');
  await watch.ready;
  function skew(ms: number) {
    login.skewMs = ms;
    for (const broker of sim.brokers) sim.skew(broker, ms);
  }
  return { sim, login, server, ann, skew, errors: errorsOf(ann), seen: () => [...watch.items.keys()].join() };
}

describe('renewToken', () => {
  it('resolves once watches and subscriptions follow the new grants, on every broker', async () => {
    const { sim, login, server, ann, seen } = await scene();
    const heard: unknown[] = [];
    const [news, subscribe] = [ann.watch('news'), ann.subscribe('chat', {}, ({ data }) => heard.push(data))];
    await Promise.allSettled([news.ready, subscribe, server.state('news', 'today', {}).ready]);
    login.grants = { subscribe: [...onTeam('blue').subscribe, { topic: 'news' }] };
    await ann.renewToken();
    expect([seen(), news.items.size, login.calls]).toEqual(['blue', 1, 2]);
    for (const team of ['red', 'blue']) server.publish('chat', { team }, team);
    await sim.settle();
    expect(heard).toEqual(['blue']);
    await Promise.all([ann.renewToken(), ann.renewToken(), ann.renewToken()]);
  });

  it('rejects if the token is refused, and the old one stays, also for the next connection', async () => {
    const { sim, login, ann, seen, errors } = await scene();
    Object.assign(login, { user: 'bob', grants: onTeam('blue') });
    expect(await rejectionOf(ann.renewToken())).toMatch(/^unauthorized: .*for another user/);
    sim.drop(ann);
    await sim.settle();
    expect([ann.status, seen(), errors]).toEqual(['connected', 'red', []]);
    login.delay = () => Promise.reject(new Error('no login'));
    expect(await rejectionOf(ann.renewToken())).toBe('unauthorized: the token function failed: no login');
  });

  it.each([
    ['during an outage', 'bob', 1],
    ['during an outage', '', 1],
    ['twice at once', 'bob', 2],
  ])('a token that is refused %s does not cost the node its session (%#)', async (when, user, times) => {
    const { sim, login, ann, seen, errors } = await scene();
    if (when === 'during an outage') sim.drop(ann, 500);
    login.user = user;
    const outcomes: Promise<string>[] = [];
    while (outcomes.length < times) {
      outcomes.push(rejectionOf(ann.renewToken()));
      await sim.advance(1);
    }
    await sim.advance(3000);
    for (const outcome of await Promise.all(outcomes))
      expect(outcome).toMatch(/^unauthorized: the node's renewal was refused/);
    sim.drop(ann);
    await sim.advance(1000);
    expect([ann.status, seen(), errors]).toEqual(['connected', 'red', []]);
  });

  it('shows the new token on the next connection, and a newer if that runs out during an outage', async () => {
    const { sim, login, ann, seen, errors } = await scene(10_000);
    login.grants = onTeam('blue');
    await ann.renewToken();
    sim.drop(ann);
    await sim.advance(1000);
    expect([seen(), login.calls]).toEqual(['blue', 2]);
    sim.drop(ann, 20_000);
    login.grants = onTeam('red');
    await ann.renewToken();
    expect([ann.status, seen(), errors]).toEqual(['connected', 'red', []]);
  });

  it('rejects with no token function, and when the node closes', async () => {
    const { sim, server, ann } = await scene();
    expect(await rejectionOf(server.renewToken())).toMatch(/^invalid-argument: renewToken: .*token function/);
    sim.drop(ann, 5000);
    const waiting = rejectionOf(ann.renewToken());
    await sim.advance(100);
    await ann.close();
    expect([await waiting, await rejectionOf(ann.renewToken())]).toEqual(
      Array(2).fill(expect.stringMatching(/^closed/)),
    );
  });

  it.each([0, 10, 30, 50, 90, 130])('outlasts the crash of its broker %i ms later', async (afterMs) => {
    const { sim, login, ann, seen } = await scene();
    login.grants = onTeam('blue');
    const renewed = ann.renewToken();
    await sim.advance(afterMs);
    sim.crash(sim.brokers[0]);
    await renewed;
    expect(seen()).toContain('blue');
    await sim.advance(6000);
    expect(seen()).toBe('blue');
  });

  it('is not undone by an automatic renewal that began before it', async () => {
    const { sim, login, ann, seen } = await scene(20_000);
    const slow = new Deferred();
    login.delay = (signed) => slow.promise.then(() => signed);
    while (login.calls < 2) await sim.advance(500);
    Object.assign(login, { delay: undefined, grants: onTeam('blue') });
    await ann.renewToken();
    slow.resolve();
    await sim.advance(1000);
    expect(seen()).toBe('blue');
  });

  it('resolves at a broker with no auth', async () => {
    await (await createSim().connect({ token: () => 'ignored' })).renewToken();
  });
});

describe('after the wall clock has jumped', () => {
  it('past the expiry, a node that can renew keeps its session, and one that cannot is closed', async () => {
    const { sim, login, ann, skew, seen, errors } = await scene();
    const bob = await sim.connect({ token: tokenFor('bob', ADMIN, { exp: HOUR_MS / 1000 }) });
    const bobs = errorsOf(bob);
    login.grants = onTeam('blue');
    skew(8 * HOUR_MS);
    await sim.advance(2000);
    expect([ann.status, seen(), errors]).toEqual(['connected', 'blue', []]);
    expect([bob.status, bobs]).toEqual(['closed', [expect.stringContaining('its token has expired')]]);
  });

  it('to just before it, the node is asked at once', async () => {
    const { sim, login, ann, skew } = await scene();
    const statuses: string[] = [];
    ann.on('status', (status) => statuses.push(status));
    skew(HOUR_MS - sim.now - 3000);
    await sim.advance(5000);
    expect([login.calls, statuses]).toEqual([2, []]);
  });

  it('back, a token lasts that much longer', async () => {
    const { sim, skew } = await scene();
    const bob = await sim.connect({ token: tokenFor('bob', ADMIN, { exp: sim.now / 1000 + 3 }) });
    errorsOf(bob);
    skew(-5000);
    await sim.advance(7000);
    expect(bob.status).toBe('connected');
    await sim.advance(1500);
    expect(bob.status).toBe('closed');
  });
});
