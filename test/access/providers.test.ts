// The manual's configs for identity providers. The providers are mocks: keys on loopback, and tokens of their shape.
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { settingsFrom } from '../../broker/config/settings.js';
import { createSim } from '../../testing/index.js';
import { connectedNode, runningBroker } from '../broker/running.js';
import { blocksOf } from '../docs/pages.js';
import { rejectionOf, thrownBy, untyped } from '../support/failures.js';
import { loggedWarnings } from '../support/logs.js';
import { issuer } from './issuer.js';
import { ADMIN, AUTH, SECRET, tokenFor } from './tokens.js';

const ACCEPTED = 'nothing was rejected';
const [INTERNET, AUTH0, FIREBASE, SUPABASE, COGNITO] = blocksOf('yaml')
  .filter(({ page }) => page === 'docs/providers.md')
  .map(({ code }) => parse(code));
const OWN = { worlds: { vip: {} } };
const POOL = 'https://cognito-idp.eu-west-1.amazonaws.com/eu-west-1_MyGame';

const PROVIDERS = [
  {
    name: 'Auth0',
    config: AUTH0,
    stock: {
      iss: 'https://my-game.eu.auth0.com/',
      sub: 'google-oauth2|1057',
      aud: ['https://api.game.example', 'https://my-game.eu.auth0.com/userinfo'],
      azp: 'page',
      scope: 'openid profile',
    },
    own: { 'https://game.example/earshot': OWN },
    stranger: { aud: 'https://api.shop.example' },
  },
  {
    name: 'Firebase',
    config: FIREBASE,
    stock: {
      iss: 'https://securetoken.google.com/my-game',
      aud: 'my-game',
      sub: 'k3PzQm7',
      user_id: 'k3PzQm7',
      firebase: { identities: {}, sign_in_provider: 'password' },
    },
    own: { earshot: OWN },
    stranger: { iss: 'https://securetoken.google.com/theirs', aud: 'theirs', earshot: ADMIN },
  },
  {
    name: 'Supabase',
    config: SUPABASE,
    alg: 'ES256',
    stock: {
      iss: 'https://my-game.supabase.co/auth/v1',
      aud: 'authenticated',
      sub: '7c1f2a60-0b5e-4f0a-9d35-1c2b3a4d5e6f',
      role: 'authenticated',
      app_metadata: { provider: 'email' },
      user_metadata: { earshot: ADMIN },
    },
    own: { app_metadata: { provider: 'email', earshot: OWN } },
    stranger: { aud: 'anon', role: 'anon' },
  },
  {
    name: "Cognito's access token",
    config: COGNITO,
    stock: { iss: POOL, client_id: '1example23456789', sub: '0d9c', token_use: 'access', username: 'ann' },
    own: { earshot: JSON.stringify(OWN) },
    stranger: { client_id: 'another' },
  },
  {
    name: "Cognito's ID token",
    config: COGNITO,
    stock: {
      iss: POOL,
      aud: '1example23456789',
      sub: '0d9c',
      token_use: 'id',
      'custom:earshot': JSON.stringify(ADMIN),
    },
    own: { earshot: JSON.stringify(OWN) },
    stranger: { aud: 'another', client_id: '1example23456789' },
  },
];

it.each(PROVIDERS)('the config for $name lets its users play, and nobody else', async (provider) => {
  const { config, alg = 'RS256', stock, own, stranger } = provider;
  const { newKey, jwksUrl } = await issuer();
  const { sign } = await newKey(alg, 'key');
  const auth = { ...INTERNET.auth, ...config.auth, secrets: [SECRET] };
  expect(settingsFrom({ auth }).auth.jwksUrl).toMatch(/^https:/);
  const { url } = await runningBroker({ limits: INTERNET.limits, auth: { ...auth, jwksUrl } });
  const playerWith = async (claims) => connectedNode(url, { token: await sign({ ...stock, ...claims }) });

  const serversToken = tokenFor('server-1', ADMIN, { iss: auth.issuer, aud: auth.audience });
  const server = await (await connectedNode(url, { token: serversToken })).join('main', { player: false });
  server.handle('player', 'input', (_avatar, _input, caller) => caller.user);
  await server.spawn({ id: stock.sub, type: 'player', x: 0, y: 0 }).ready;

  const player = await playerWith({ nbf: Math.floor(Date.now() / 1000) + 3 });
  const world = await player.join();
  const view = world.view({ follow: player.user, range: 100 });
  await view.ready;
  expect(await view.objects.get(stock.sub).call('input')).toBe(stock.sub);
  expect(await rejectionOf(world.view({ follow: 'another', range: 100 }).ready)).toMatch(/^forbidden/);
  expect(await rejectionOf(player.join('vip'))).toMatch(/^forbidden/);

  const vip = await playerWith(own);
  expect(await rejectionOf(vip.join('vip'))).toBe(ACCEPTED);
  expect(await rejectionOf(vip.join('main'))).toMatch(/^forbidden/);
  expect(await rejectionOf(playerWith(stranger))).toMatch(/^unauthorized: .* wrong "(iss|aud|client_id)" claim$/);
});

describe('grants', () => {
  const outcomeOf = (auth, claims) =>
    rejectionOf(
      createSim({ auth: { ...AUTH, ...auth }, logLevel: 'silent' })
        .connect({ token: tokenFor('ann', undefined, claims) })
        .then((node) => node.join('vip')),
    );

  it.each([
    ['a.b.c', { 'a.b': { c: OWN } }],
    ['a.b.c', { a: { x: 1 }, 'a.b.c': OWN }],
    ['a.b.c', { a: { 'b.c': JSON.stringify(OWN) } }],
    ['a.b', { a: { b: null }, earshot: OWN }],
    ['constructor', { earshot: OWN }],
  ])('are found at %s in %j', async (claim, claims) => {
    expect(await outcomeOf({ claim, grants: {} }, claims)).toBe(ACCEPTED);
  });

  it.each([
    ['{hunter2', /the token's own: a string must be JSON$/],
    ['"hunter2"', /the token's own: expected an object/],
    [{ world: {} }, /the token's own: .*did you mean "worlds"/],
    [{}, /^forbidden/],
  ])('that are %j do not fall back on any others', async (own, outcome) => {
    expect(await outcomeOf({ claim: 'own', grants: OWN }, { own, earshot: OWN })).toMatch(outcome);
  });

  it('that are nowhere name both remedies', async () => {
    expect(await outcomeOf({ claim: 'own' }, {})).toMatch(/no "own" claim, and the broker has no auth.grants$/);
  });

  it.each([
    [{ grants: { worlds: { main: { view: [] } } } }, /^invalid-config: auth.grants.worlds.main: .*"views"/],
    [{ grants: 'all' }, /^invalid-config: auth.grants: expected an object/],
    [{ claim: 'user_metadata.earshot' }, /^invalid-config: auth.claim: users can write/],
    [{ clockToleranceMs: -1 }, /^invalid-config: auth.clockToleranceMs: /],
  ])('are checked at the start: %j', (auth, error) => {
    expect(thrownBy(() => settingsFrom(untyped({ auth: { ...AUTH, ...auth } })))).toMatch(error);
  });
});

it('clockToleranceMs is leeway for nbf, to the millisecond, and none for exp', async () => {
  const sim = createSim({ auth: { ...AUTH, clockToleranceMs: 1500 }, logLevel: 'silent' });
  await sim.advance(10_700);
  const outcomeOf = (claims) => rejectionOf(sim.connect({ token: tokenFor('ann', {}, claims) }));
  expect(await outcomeOf({ nbf: 12 })).toBe(ACCEPTED);
  expect(await outcomeOf({ nbf: 13 })).toMatch(/not valid yet; .*clockToleranceMs$/);
  expect(await outcomeOf({ exp: 10 })).toMatch(/has expired$/);
});

// These only read the options: no key is fetched until a token comes.
describe('keys that a provider shares among its customers', () => {
  const outcomeOf = (auth) => thrownBy(() => settingsFrom({ auth }));

  it.each([
    FIREBASE.auth.jwksUrl,
    'https://WWW.googleapis.com.:443/robot/v1/metadata/jwk/securetoken%40system.gserviceaccount.com?x=1',
    'https://login.microsoftonline.com/my-tenant/discovery/v2.0/keys',
  ])('need an issuer or an audience: %s', (jwksUrl) => {
    expect(outcomeOf({ jwksUrl })).toMatch(/^invalid-config: auth.jwksUrl: .*set auth.issuer and auth.audience$/);
    for (const named of [{ issuer: 'i' }, { audience: 'a' }])
      expect(outcomeOf({ jwksUrl, ...named })).toBe('nothing was thrown');
  });

  it.each([
    'https://www.googleapis.com/oauth2/v3/certs',
    'https://appleid.apple.com/auth/keys',
    'https://player-auth.services.api.unity.com/.well-known/jwks.json',
  ])('need an audience where the issuer is shared too: %s', (jwksUrl) => {
    expect(outcomeOf({ jwksUrl, issuer: 'i' })).toMatch(/^invalid-config: auth.jwksUrl: .*set auth.audience$/);
    expect(outcomeOf({ jwksUrl, audience: 'a' })).toBe('nothing was thrown');
  });

  it('may be any others, so those are warned of', async () => {
    const { jwksUrl } = await issuer();
    const warnings = loggedWarnings();
    await runningBroker({ auth: { jwksUrl, audience: 'a' }, logLevel: 'warn' });
    expect(warnings).toEqual([]);
    await runningBroker({ auth: { jwksUrl }, logLevel: 'warn' });
    expect(warnings).toEqual([expect.stringMatching(/^auth.jwksUrl has neither issuer nor audience/)]);
  });
});
