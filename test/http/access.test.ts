// The routes have the tokens, grants and limits of the socket.
import { expect, it } from 'vitest';
import { ADMIN, AUTH, tokenFor } from '../access/tokens.js';
import { rejectionOf } from '../support/failures.js';
import { LIVE, queryOf } from './described.js';
import { httpSim } from './sim-client.js';

const DRIVER = {
  publish: [
    { topic: 'vans', key: '{user}', where: { x: [0, 100] }, props: ['load'] },
    { topic: 'news', where: { team: 'red' } },
  ],
  subscribe: [
    { topic: 'vans', props: ['load'] },
    { topic: 'news', where: { team: 'red' } },
  ],
};
const admin = { token: tokenFor('ops', ADMIN) };

it('refuses just what the same token is refused on a socket, in the same words', async () => {
  const { sim, ask } = await httpSim({ auth: AUTH });
  const put = (topic, key, attrs, data?) => [
    ['PUT', `/v1/states/${topic}/${key}`, { attrs, data, ttlMs: 1 }],
    (node) => node.state(topic, key, attrs, data).ready,
  ];
  const post = (topic, attrs) => [
    ['POST', `/v1/events/${topic}`, { attrs }],
    (node) =>
      new Promise((resolve, reject) => {
        node.on('error', reject).publish(topic, attrs);
        node.flush().then(resolve);
      }),
  ];
  const watch = (topic, filter, options = {}) => [
    ['GET', `/v1/states/${topic}${queryOf({ filter, options })}`],
    (node) => node.watch(topic, filter, options).ready,
  ];
  const subscribe = (topic, filter) => [
    ['GET', `/v1/events/${topic}${queryOf({ filter })}`],
    (node) => node.subscribe(topic, filter, () => {}),
  ];
  const actions = [
    ...[put('vans', 'ann', { x: 1 }, { load: 1 }), put('vans', 'bob', { x: 1 }), put('vans', 'ann', { x: 101 })],
    ...[put('vans', 'ann', { x: 1 }, { pay: 1 }), put('other', 'ann', {})],
    ...[post('news', { team: 'red' }), post('news', { team: 'blue' }), post('other', {})],
    ...[watch('vans', {}), watch('vans', {}, { props: ['pay'] }), watch('other', {})],
    ...[subscribe('news', { team: 'red' }), subscribe('news', {}), subscribe('other', {})],
  ];
  const tokens = [
    ...[DRIVER, {}, ADMIN].map((grants) => tokenFor('ann', grants)),
    ...[tokenFor('ann', ADMIN, { exp: 0 }), tokenFor('ann', ADMIN, {}, 'another secret that is long enough too'), 'x'],
  ];
  const statuses = new Set();
  for (const token of tokens) {
    for (const [[method, target, body], act] of actions) {
      const node = sim.connect({ token });
      const onSocket = await rejectionOf(node.then(act));
      await node.then((each) => each.close(), String);
      const answer = await ask(method, target, { token, body });
      answer.hangUp();
      await sim.advance(2);
      const overHttp = answer.status < 300 ? 'nothing was rejected' : answer.summary.slice(4);
      expect(overHttp.replace('this request', 'this node'), `${method} ${target}`).toBe(onSocket);
      statuses.add(answer.status);
    }
  }
  expect(statuses).toEqual(new Set([200, 204, 401, 403]));
});

it('tells which of many events that come together were refused', async () => {
  const { sim, send } = await httpSim({ auth: AUTH });
  const teams = Array.from({ length: 40 }, (_, at) => (at % 3 === 1 ? 'blue' : 'red'));
  const token = tokenFor('ann', DRIVER);
  const answers = teams.map((team) => send('POST', '/v1/events/news', { token, body: { attrs: { team } } }));
  await sim.settle();
  expect(answers.map(({ status }) => status)).toEqual(teams.map((team) => (team === 'red' ? 204 : 403)));
});

it('sends only the props that are granted, and keeps a state whose change is refused', async () => {
  const { ask, list } = await httpSim({ auth: AUTH });
  const token = tokenFor('ann', DRIVER);
  await ask('PUT', '/v1/states/vans/bob', { ...admin, body: { data: { load: 1, pay: 2 } } });
  const { items } = (await ask('GET', '/v1/states/vans', { token })).body;
  expect(items).toEqual([{ key: 'bob', attrs: {}, data: { load: 1 }, from: expect.objectContaining({ user: 'ops' }) }]);
  await ask('PUT', '/v1/states/vans/ann', { token, body: { attrs: { x: 1 } } });
  expect((await ask('PUT', '/v1/states/vans/ann', { token, body: { attrs: { x: 500 } } })).status).toBe(403);
  expect(await list('vans', admin)).toEqual({ ann: { x: 1 }, bob: {} });
});

it.each([0, 1])('lets nobody but its user change a state, and only with the grant (at broker %i)', async (broker) => {
  const { sim, ask, list } = await httpSim({ auth: AUTH, brokers: 2 });
  const [wide, narrow, none] = [ADMIN, DRIVER, {}].map((grants) => tokenFor('ann', grants));
  const statusOf = async (method: string, key: string, token: string, x = 9) =>
    (await ask(method, `/v1/states/vans/${key}`, { broker, token, body: { attrs: { x } } })).status;
  await ask('PUT', '/v1/states/vans/ann', { token: wide, body: { attrs: { x: 1 } } });
  await (await sim.connect({ token: wide })).state('vans', 'socket', { x: 1 }).ready;
  expect([await statusOf('PUT', 'ann', admin.token), await statusOf('DELETE', 'ann', admin.token)]).toEqual([409, 404]);
  expect([await statusOf('PUT', 'ann', none), await statusOf('DELETE', 'ann', none)]).toEqual([403, 403]);
  expect([await statusOf('PUT', 'socket', wide), await statusOf('DELETE', 'socket', wide)]).toEqual([409, 404]);
  expect(await list('vans', admin)).toEqual({ ann: { x: 1 }, socket: { x: 1 } });
  expect(await statusOf('PUT', 'ann', narrow, 2)).toBe(200);
  expect(await list('vans', admin)).toEqual({ ann: { x: 2 }, socket: { x: 1 } });
  expect(await statusOf('DELETE', 'ann', wide)).toBe(204);
  expect(await list('vans', admin)).toEqual({ socket: { x: 1 } });
});

it('takes a token or a guest in the header, or for a GET in the query', async () => {
  const { ask } = await httpSim({ auth: { ...AUTH, guests: { subscribe: [{ topic: 'vans' }] } } });
  const guest = 'a secret of the guest';
  const summaryOf = async (query: string, authorization?: string) =>
    (await ask('GET', `/v1/states/vans${query}`, { headers: { authorization } })).summary;
  expect(await summaryOf(`?access_token=${admin.token}`)).toBe('200');
  expect(await summaryOf(`?guest=${guest.replaceAll(' ', '+')}`)).toBe('200');
  expect(await summaryOf('', `guest ${guest}`)).toBe('200');
  expect(await summaryOf('', 'Guest short')).toMatch(
    '401 unauthorized: The broker refused this request: its guest secret is too short',
  );
  expect(await summaryOf('', 'Basic YTpi')).toMatch(
    '401 unauthorized: the request has no token; send "Authorization: Bearer',
  );
  expect(await summaryOf('?guest=x', `Bearer ${admin.token}`)).toMatch('more than one token');
  expect(
    (await ask('PUT', '/v1/states/vans/a', { body: {}, headers: { authorization: `Guest ${guest}` } })).status,
  ).toBe(403);
});

it("ends a stream and a state with their own token, and not with another of the user's", async () => {
  const { sim, ask, list } = await httpSim({ auth: AUTH });
  const [short, long] = [5, 500].map((exp) => ({ token: tokenFor('ann', ADMIN, { exp }), headers: LIVE, body: {} }));
  const streams = [await ask('GET', '/v1/states/vans', short), await ask('GET', '/v1/states/vans', long)];
  expect((await ask('PUT', '/v1/states/vans/a', short)).body.ttlMs).toBeLessThan(5000);
  await ask('PUT', '/v1/states/vans/b', short);
  await ask('PUT', '/v1/states/vans/b', long);
  await sim.advance(6000);
  expect(streams.map(({ outcome }) => outcome)).toEqual(['ended', 'open']);
  expect(streams[0].messages.at(-1)).toMatchObject(['end', { error: { code: 'unauthorized' } }]);
  expect(await list('vans', admin)).toEqual({ b: {} });
  expect((await ask('GET', '/v1/states/vans', short)).summary).toMatch(/^401 .*expired/);
});

it("ends a kicked user's streams and states, on every broker", async () => {
  const { sim, ask, list } = await httpSim({ auth: AUTH, brokers: 2 });
  const token = tokenFor('ann', ADMIN);
  const stream = await ask('GET', '/v1/events/news', { token });
  await ask('PUT', '/v1/states/vans/a', { token, broker: 1, body: {} });
  expect(await sim.brokers[0].kick('ann', 'speeding')).toBe(2);
  await sim.settle();
  expect(stream.messages.at(-1)).toMatchObject([
    'end',
    { error: { code: 'kicked', message: expect.stringMatching(/speeding$/) } },
  ]);
  expect(await list('vans', { token })).toEqual({});
});

it.each([
  ['good requests', { maxMessagesPerSecond: 30 }, {}, 30],
  ['bad requests', { maxMessagesPerSecond: 30 }, '{', 90],
  ['large bad bodies', { maxBytesPerSecond: 10_000 }, '{'.repeat(5000), 7],
])('holds %s to the rate, whichever of its tokens a user shows', async (_, limits, body, most) => {
  const { sim, ask } = await httpSim({ auth: AUTH, limits: { ...limits, burstMs: 1000 } });
  const grants = { publish: [{ topic: 'news' }] };
  const answers = [];
  for (const endMs = sim.now + 2000; sim.now < endMs; )
    answers.push(
      await ask('POST', '/v1/events/news', {
        body,
        token: tokenFor('ann', grants, { exp: 1000 + (answers.length % 20) }),
      }),
    );
  const refused = answers.filter(({ status }) => status === 429);
  expect(answers.length - refused.length).toSatisfy((taken: number) => taken > most / 2 && taken <= most + 2);
  expect(refused[0].body.error.message).toMatch(`limits.${Object.keys(limits)[0]}`);
  expect((await ask('POST', '/v1/events/news', { body: {}, token: tokenFor('bob', grants) })).status).toBe(204);
  await sim.advance(1000 * refused.at(-1).headers['retry-after']);
  expect((await ask('POST', '/v1/events/news', { body: {}, token: tokenFor('ann', grants) })).status).toBe(204);
});

it('counts states and streams against the limits of one node', async () => {
  const { ask } = await httpSim({ limits: { maxStates: 2, maxSubscriptions: 1 } });
  const put = async (key: string, source?: string) =>
    (await ask('PUT', `/v1/states/vans/${key}`, { body: {}, source })).summary;
  expect([await put('a'), await put('b'), await put('a'), await put('c', '203.0.113.7')]).toEqual(Array(4).fill('200'));
  expect(await put('d')).toMatch(/^429 .*limits.maxStates/);
  const stream = await ask('GET', '/v1/events/news');
  expect((await ask('GET', '/v1/states/vans')).summary).toMatch(/^429 .*limits.maxSubscriptions/);
  stream.hangUp();
  expect((await ask('GET', '/v1/states/vans')).status).toBe(200);
});

it('counts a list as a subscription until its reader has taken all of it', async () => {
  const { sim, ask, send } = await httpSim({ limits: { maxSubscriptions: 1 } });
  await ask('PUT', '/v1/states/vans/a', { body: { data: { text: 'x'.repeat(100_000) } } });
  const slow = send('GET', '/v1/states/vans');
  slow.stall();
  await sim.advance(1000);
  for (const target of ['/v1/states/vans', '/v1/events/news'])
    expect((await ask('GET', target)).summary).toMatch(/^429 .*limits.maxSubscriptions/);
  slow.resume();
  await sim.settle();
  expect([slow.body.items.length, (await ask('GET', '/v1/states/vans')).status]).toEqual([1, 200]);
});

it('counts new tokens and their nodes as connections of their address', async () => {
  const limits = { maxConnectionsPerAddress: 3, maxConnectsPerSecond: 1 };
  const { sim, ask } = await httpSim({ auth: AUTH, limits });
  const put = async (token: string, source = '203.0.113.7') =>
    (await ask('PUT', `/v1/states/vans/${token.slice(-9)}`, { token, source, body: {} })).summary;
  for (const user of 'abc') expect(await put(tokenFor(user, ADMIN))).toBe('200');
  expect(await put('forged')).toMatch(/^429 .*limits.maxConnectsPerSecond/);
  await sim.advance(10_000);
  expect(await put(tokenFor('d', ADMIN))).toMatch(/^429 .*limits.maxConnectionsPerAddress/);
  expect(await put(tokenFor('d', ADMIN), '203.0.113.8')).toBe('200');
});

it('warns a reader when its list lacks states for want of memory', async () => {
  const { sim, ask } = await httpSim({
    limits: { maxHeldBytes: 100_000, servers: { maxHeldBytes: 1 << 30 } },
    failover: true,
  });
  await sim.advance(2000);
  const server = await sim.connectOverBackbone();
  for (let n = 0; n < 6000; n++) server.state('vans', String(n), {});
  await sim.settle();
  const { items, warning } = (await ask('GET', '/v1/states/vans')).body;
  expect(items.length).toBeLessThan(6000);
  expect(warning).toMatch('Some states are left out');
  expect((await ask('GET', '/v1/states/vans', { headers: LIVE })).names).toContain('warning');
});
