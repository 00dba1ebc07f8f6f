import { inspect } from 'node:util';
import { exportSPKI, jwtVerify, SignJWT, UnsecuredJWT } from 'jose';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { signToken, startBroker } from '../../broker/index.js';
import { connect } from '../../client-sdk/index.js';
import { createSim } from '../../testing/index.js';
import { connectedNode, eventFrom, runningBackbone, runningBroker } from '../broker/running.js';
import { rejectionOf, thrownBy, untyped } from '../support/failures.js';
import { startRelay } from '../support/stage.js';
import { inAnHour, issuer } from './issuer.js';
import { until } from './raw-node.js';
import { ADMIN, AUTH, errorsOf, SECRET, tokenFor } from './tokens.js';

const REFUSED = 'unauthorized: The broker refused this node: ';
const UNTRUSTED = `${REFUSED}its token is not signed by a key that the broker trusts`;
const ACCEPTED = 'nothing was rejected';

describe('a token', () => {
  const [head, , signature] = tokenFor('ann', {}).split('.');
  const body = tokenFor('ann', ADMIN).split('.')[1];
  const unsigned = new UnsecuredJWT({ sub: 'ann', exp: inAnHour(), earshot: ADMIN }).encode();

  it.each([
    ['missing', undefined, 'it has no token; pass one to connect'],
    ['no JWT', 'hunter2', 'its token is not a JWT'],
    ['signed with another secret', tokenFor('ann', ADMIN, {}, 'another'), 'its token is not signed by a key'],
    ['altered', [head, body, signature].join('.'), 'its token is not signed by a key'],
    ['unsigned', unsigned, 'its token is not signed by a key'],
    ['expired', tokenFor('ann', ADMIN, { exp: 0 }), 'its token has expired'],
    ['early', tokenFor('ann', ADMIN, { nbf: 60 }), 'its token is not valid yet'],
    ['endless', tokenFor('ann', ADMIN, { exp: undefined }), 'its token has no "exp" claim'],
    ['timed in words', tokenFor('ann', ADMIN, untyped({ exp: '1h' })), 'its token has the wrong "exp" claim'],
    ['for nobody', tokenFor('', ADMIN), "the token's sub: expected a non-empty string"],
    ['for another product', tokenFor('ann', undefined), 'its token has no "earshot" claim'],
    [
      'misspelt',
      tokenFor('ann', untyped({ worlds: { main: { views: [{ maxrange: 1 }] } } })),
      'did you mean "maxRange"',
    ],
    ['an admin in words', tokenFor('ann', untyped({ admin: 'false' })), 'earshot.admin: expected true or false'],
    ["for an engine's topic", tokenFor('ann', { subscribe: [{ topic: '$*' }] }), 'belong to the engines'],
    ['with a bad filter', tokenFor('ann', { publish: [{ topic: 't', where: { x: [2, 1] } }] }), 'swap them'],
    ['huge', tokenFor('ann', ADMIN, { pad: 'x'.repeat(70_000) }), 'its token is longer than'],
  ])('that is %s is refused, with the cause', async (_what, token, problem) => {
    const sim = createSim({ auth: AUTH, logLevel: 'silent' });
    const outcome = await rejectionOf(sim.connect({ token }));
    expect([outcome.startsWith(REFUSED), outcome]).toEqual([true, expect.stringContaining(problem)]);
    expect(sim.brokers[0].stats()).toMatchObject({ nodes: 0, refusals: { unauthorized: 1 } });
  });

  it('may be signed with any of the secrets, by any library', async () => {
    const sim = createSim({ auth: { secrets: ['new 🔑', SECRET] }, logLevel: 'silent' });
    const claims = { sub: 'ann', exp: inAnHour(), earshot: ADMIN };
    const key = new TextEncoder().encode('new 🔑');
    const theirs = await new SignJWT(claims).setProtectedHeader({ alg: 'HS512' }).sign(key);
    for (const token of [theirs, signToken(claims, SECRET)])
      expect(await rejectionOf(sim.connect({ token }))).toBe(ACCEPTED);
    expect((await jwtVerify(signToken(claims, 'new 🔑'), key)).payload).toEqual(claims);
  });

  it('must have one of the issuers and audiences', async () => {
    const sim = createSim({ auth: { ...AUTH, issuer: 'login', audience: ['game', 'beta'] }, logLevel: 'silent' });
    const claims = [
      { iss: 'login', aud: ['beta', 'shop'] },
      { iss: 'forum', aud: 'game' },
      { iss: 'login', aud: 'shop' },
      { iss: 'login' },
    ];
    const outcomes = await Promise.all(
      claims.map((each) => rejectionOf(sim.connect({ token: tokenFor('ann', {}, each) }))),
    );
    const problems = ['the wrong "iss"', 'the wrong "aud"', 'no "aud"'].map(
      (each) => `${REFUSED}its token has ${each} claim`,
    );
    expect(outcomes).toEqual([ACCEPTED, ...problems]);
  });

  it('names the user on every broker, and is ignored without auth', async () => {
    const users: unknown[] = [];
    for (const auth of [AUTH, undefined]) {
      const sim = createSim({ brokers: 2, auth });
      const [ann, bob] = [
        await sim.connect({ token: tokenFor('__proto__\n"', ADMIN) }),
        await sim.connect({ token: tokenFor('bob', ADMIN) }),
      ];
      await bob.subscribe('t', {}, ({ from }) => users.push(from.user));
      ann.publish('t', {});
      await sim.settle();
    }
    expect(users).toEqual(['__proto__\n"', undefined]);
  });

  it('is not needed over the backbone, and gives a game server its own limits', async () => {
    const transport = await runningBackbone();
    const { url } = await runningBroker({ transport, auth: AUTH, limits: { maxStates: 1, servers: { maxStates: 2 } } });
    const tokens = [true, false].map((host) =>
      tokenFor('ann', { publish: [{ topic: '*' }], worlds: { main: { host } } }),
    );
    const nodes = [
      await connectedNode(transport),
      ...(await Promise.all(tokens.map((token) => connectedNode(url, { token })))),
    ];
    const outcomes = nodes.map(
      (node) => thrownBy(() => ['a', 'b'].map((key) => node.state(node.id, key, {}))).split(':')[0],
    );
    expect(outcomes).toEqual(['nothing was thrown', 'nothing was thrown', 'limit-exceeded']);
  });
});

describe('keys at jwksUrl', () => {
  it('are fetched once, and again for a new one', async () => {
    const { state, newKey, jwksUrl } = await issuer();
    const { url } = await runningBroker({ auth: { jwksUrl } });
    const rsa = await newKey('RS256', 'rsa');
    const keys = [rsa, await newKey('EdDSA', 'ed'), await newKey('ES256', undefined), await newKey('ES256', undefined)];
    const outcomeOf = (token: string) => rejectionOf(connectedNode(url, { token }));
    for (const { token } of keys) expect(await outcomeOf(token)).toBe(ACCEPTED);
    expect(await outcomeOf((await newKey('EdDSA', 'ed', false)).token)).toBe(UNTRUSTED);
    expect(await outcomeOf(tokenFor('ann', ADMIN, {}, await exportSPKI(rsa.publicKey)))).toBe(UNTRUSTED);
    expect(state.fetches).toBe(1);

    const fresh = await newKey('ES384', 'fresh');
    const strangers = await Promise.all(['a', 'b', 'c', 'd'].map((kid) => newKey('ES256', kid, false)));
    expect(await Promise.all([fresh, ...strangers].map(({ token }) => outcomeOf(token)))).toEqual([
      ACCEPTED,
      ...Array(4).fill(UNTRUSTED),
    ]);
    expect(state.fetches).toBeLessThanOrEqual(3);
  });

  it('that cannot be had refuse a new node, and only delay one that reconnects', async () => {
    const { state, newKey, jwksUrl } = await issuer();
    const { token } = await newKey('ES256', 'key');
    const first = await runningBroker({ auth: { jwksUrl } });
    const second = await runningBroker({ auth: { jwksUrl } });
    const node = await connectedNode([first.url, second.url], { token });
    const errors = errorsOf(node);
    state.isDown = true;
    await first.close();
    expect(await rejectionOf(connect(second.url, { token }))).toMatch(/^unauthorized: .*cannot fetch the keys$/);
    state.isDown = false;
    await until(() => second.stats().nodes === 1);
    expect([await eventFrom(node, node), errors]).toEqual(['hello', []]);
  });
});

it('no token or secret is in a log, an error or a metric', async () => {
  const printed: string[] = [];
  const write = vi.spyOn(process.stderr, 'write').mockImplementation((text) => printed.push(String(text)) > 0);
  onTestFinished(() => write.mockRestore());
  const { state, newKey, jwksUrl } = await issuer();
  const broker = await runningBroker({ auth: { secrets: ['hunter2'], jwksUrl }, logLevel: 'trace', adminPort: 0 });
  const sign = (claims: object, secret = 'hunter2') => tokenFor('ann', {}, { note: 'private', ...claims }, secret);
  state.isDown = true;
  const bad = [
    sign({ exp: 1 }),
    sign({}, 'wrong'),
    sign({ earshot: 7 }),
    `${sign({})}.x`,
    (await newKey('ES256', 'k')).token,
  ];
  const good = sign({});
  const errors: unknown[] = await Promise.all(
    bad.map((token) => connect(broker.url, { token }).catch((error) => error)),
  );
  errors.push(await connect(broker.url, untyped({ token: { good } })).catch((error) => error));
  const relay = await startRelay(broker.url);
  onTestFinished(() => relay.close());
  const node = await connectedNode(relay.url, { token: good });
  node.on('error', (error) => errors.push(error)).publish('t', {});
  await node.flush();
  await broker.kick('ann');
  await until(() => node.status === 'closed');
  const configs = [
    'hunter2',
    ['hunter2'],
    { secrets: 'hunter2' },
    { secrets: [['hunter2']] },
    { jwksUrl: 'https://a:hunter2@b/' },
  ];
  for (const auth of configs) errors.push(await startBroker(untyped({ auth })).catch((error) => error));
  errors.push(thrownBy(() => signToken(untyped('hunter2'), untyped({}))));

  const metrics = await (await fetch(`${broker.adminUrl}/metrics`)).text();
  const all = [...printed, metrics, inspect([errors, broker.stats()], { depth: null }), relay.received()].join('\n');
  expect(errors.map((error) => String(error instanceof Error ? error.code : error).split(':')[0])).toEqual([
    ...Array(5).fill('unauthorized'),
    ...['invalid-argument', 'forbidden', 'kicked'],
    ...Array(5).fill('invalid-config'),
    'invalid-argument',
  ]);
  for (const line of ['shorter than 32 bytes', 'has expired', 'cannot be fetched', 'was kicked'])
    expect(printed.join()).toContain(line);
  for (const text of ['hunter2', 'private', ...[good, ...bad].flatMap((token) => token.split('.').slice(1, 3))])
    expect(all).not.toContain(text);
});

it.each([[null], [{}], [{ secrets: [] }], [{ secrets: [''] }], [{ issuer: 'login' }], [{ jwksUrl: 'file:///keys' }]])(
  'auth: %j is an error, and never means that auth is off',
  async (auth) => {
    expect(await rejectionOf(runningBroker(untyped({ auth })))).toMatch(/^invalid-config: auth/);
  },
);
