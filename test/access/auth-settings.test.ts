// Mistakes in `auth` that would let strangers in. These only read the options: no key is fetched.
import { expect, it } from 'vitest';
import { warningsAbout } from '../../broker/access/auth-settings.js';
import { settingsFrom } from '../../broker/config/settings.js';
import { thrownBy } from '../support/failures.js';
import { ADMIN, AUTH } from './tokens.js';

const ACCEPTED = 'nothing was thrown';
const outcomeOf = (auth) => thrownBy(() => settingsFrom({ auth }));

it.each([
  'https://discord.com/api/oauth2/keys',
  'https://apis.roblox.com/oauth/v1/certs',
  'https://oauth.battle.net/jwks/certs',
  'https://kauth.kakao.com/.well-known/jwks.json',
  'https://api.line.me/oauth2/v2.1/certs',
  'https://slack.com/openid/connect/keys',
  'https://api.login.yahoo.com/openid/v1/certs',
  'https://gitlab.com/oauth/discovery/keys',
])('the keys at %s need an audience', (jwksUrl) => {
  expect(outcomeOf({ jwksUrl, issuer: 'i' })).toMatch(/^invalid-config: auth.jwksUrl: .*set auth.audience$/);
  expect(outcomeOf({ jwksUrl, audience: 'a' })).toBe(ACCEPTED);
});

it("the issuer of Microsoft's personal accounts is every application's", () => {
  const jwksUrl = 'https://login.microsoftonline.com/common/discovery/v2.0/keys';
  const issuer = ['mine', 'https://login.microsoftonline.com/9188040d-6c67-4c5b-b112-36a304b66dad/v2.0'];
  expect(outcomeOf({ jwksUrl, issuer })).toMatch(/set auth.audience$/);
  expect(outcomeOf({ jwksUrl, issuer, audience: 'a' })).toBe(ACCEPTED);
});

it.each([
  'https://game.example/user_metadata.earshot',
  'unsafe_metadata.earshot',
  'unsafeMetadata',
  'raw_user_meta_data.grants',
  'nickname',
  'profile.earshot',
])('the claim %s is refused, since users can write it', (claim) => {
  expect(outcomeOf({ ...AUTH, claim })).toMatch(/^invalid-config: auth.claim: users can write/);
});

it.each(['app_metadata.earshot', 'public_metadata.name', 'namespace.earshot', 'https://profile.example/earshot'])(
  'the claim %s is accepted',
  (claim) => expect([outcomeOf({ ...AUTH, claim }), warningsAbout({ ...AUTH, claim })]).toEqual([ACCEPTED, []]),
);

it('grants that no token could get are refused', () => {
  expect(outcomeOf({ guests: {}, grants: {} })).toMatch(/^invalid-config: auth.grants: .*guests get only auth.guests$/);
});

it("an attribute of Cognito's is warned of, and so is making a provider's every user a game server", () => {
  const provider = { jwksUrl: 'https://login.example/keys', audience: 'a' };
  expect(warningsAbout({ ...provider, claim: 'custom:earshot' })).toEqual([expect.stringMatching(/app client/)]);
  for (const grants of [ADMIN, { worlds: { main: { host: true } } }])
    expect(warningsAbout({ ...provider, grants })).toEqual([expect.stringMatching(/whoever can sign up/)]);
  expect(warningsAbout({ ...provider, grants: { worlds: { main: {} } } })).toEqual([]);
});
