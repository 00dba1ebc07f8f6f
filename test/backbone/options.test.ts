import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { settingsFrom } from '../../broker/config/settings.js';
import { readConfig } from '../../cli/config/file.js';
import { optionsFrom } from '../../cli/config/options.js';
import { makeCredentials } from '../support/credentials.js';
import { rejectionOf, thrownBy } from '../support/failures.js';

const backboneOf = (transport: unknown) => settingsFrom({ transport }).backbone;
const refusalOf = (transport: unknown) => thrownBy(() => backboneOf(transport)).replace(/^invalid-config: /, '');
const [nats, mqtt] = [['nats://127.0.0.1'], ['mqtt://127.0.0.1']];

test('servers come as a list or with commas, and take the usual port of their scheme', () => {
  const expected = {
    urls: ['mqtts://127.0.0.1', 'mqtts://[::1]:99'],
    servers: [
      { host: '127.0.0.1', port: 8883 },
      { host: '::1', port: 99 },
    ],
    login: { user: 'ann', password: 'a,b@c' },
    tls: {},
  };
  const urls = ['mqtts://127.0.0.1', 'mqtts://ann:a,b%40c@[::1]:99'];
  for (const transport of [urls, urls.join(','), { urls }]) expect(backboneOf(transport)).toMatchObject(expected);
  expect(backboneOf('nats://hunter2@127.0.0.1')).toMatchObject({ login: { token: 'hunter2' }, tls: undefined });
});

test('MQTT over WebSocket keeps its path, and may be written as a node must write it', () => {
  expect(backboneOf('wss://127.0.0.1/mqtt?clientId=a,mqtt+wss://[::1]:99?maxPacketBytes=4096')).toMatchObject({
    urls: ['wss://127.0.0.1/mqtt', 'wss://[::1]:99/'],
    servers: [
      { host: '127.0.0.1', port: 443, path: '/mqtt' },
      { host: '::1', port: 99, path: '/' },
    ],
    tls: {},
    clientId: 'a',
    maxPacketBytes: 4096,
  });
});

test.each([
  [{ urls: nats, password: 'hunter2' }, 'transport: password needs user'],
  [{ urls: nats, user: 'ann', password: 271828 }, 'transport.password: expected a non-empty string; put it in quotes'],
  [{ urls: nats, pasword: 'hunter2' }, 'transport: "pasword" is unknown; did you mean "password"?'],
  [{ urls: nats, user: 'ann', token: 'hunter2' }, /^transport: give only one of user, token, credsFile and nkey/],
  [{ urls: mqtt, token: 'hunter2' }, /^transport: token is for NATS; /],
  [{ urls: mqtt, nkey: 'hunter2' }, /^transport: nkey is for NATS; /],
  [{ urls: nats, nkey: 'hunter2' }, /^transport.nkey: expected a user's seed, /],
  [{ urls: nats, nkey: 'hunter2', user: 'ann' }, /^transport: give only one of /],
  ['nats://127.0.0.1?nkey=hunter2', /^transport: in the URL's query, "nkey" is unknown/],
  ['nats://127.0.0.1?clientId=a', /^transport: clientId is for MQTT; /],
  [{ urls: mqtt, clientId: 'a\0b' }, 'transport.clientId: it may not hold control characters'],
  [{ urls: mqtt, maxPacketBytes: 255 }, /^transport.maxPacketBytes: expected a whole number from 256 /],
  ['mqtt://127.0.0.1?maxPacketBytes=64k', /^transport.maxPacketBytes: expected a whole number .* got "64k"/],
  [{ urls: [['nats://ann:hunter2@127.0.0.1']] }, /^transport: expected a URL .* got a list$/],
  ['nats://hunter2?x@127.0.0.1', /^transport: percent-encode /],
  ['nats://ann:hunter2%@127.0.0.1', /^transport: percent-encode /],
  ['nats://ann:hunter2/@127.0.0.1', /^transport: expected a URL .* got "nats:\/\/127.0.0.1"$/],
  ['tls://127.0.0.1?password=hunter2', /^transport: in the URL's query, "password" is unknown/],
  ['tls://127.0.0.1?ca=no-such.pem', 'transport.ca: no-such.pem: there is no such file; check the path'],
  [{ urls: nats, ca: '.' }, 'transport.ca: .: this is not a file of credentials; check the path'],
  [{ urls: nats, key: 'hunter2'.repeat(9) }, 'transport.key: there is no such file; check the path'],
  [{ urls: nats, credsFile: '-----BEGIN NATS USER JWT-----\nhunter2' }, 'transport.credsFile: expected a path'],
])('refuses %j without showing the secret', (transport, message) => {
  expect(refusalOf(transport)).toMatch(message);
  expect(refusalOf(transport)).not.toMatch(/hunter2|271828/);
});

test('files that are not what their key says are refused before any connection', (context) => {
  const { certificate, write } = makeCredentials(context);
  const [{ cert, key }, other] = [certificate('one'), certificate('other')];
  const locked = write('locked.key', readFileSync(key, 'utf8').replaceAll('PRIVATE', 'ENCRYPTED PRIVATE'));
  const refusals = [
    { ca: key },
    { cert },
    { cert, key: cert },
    { cert, key: other.key },
    { cert, key: locked },
    { credsFile: key },
    { urls: mqtt, ca: cert },
  ].map((access) => refusalOf({ urls: nats, ...access }));
  expect(refusals).toEqual([
    'transport.ca: it holds no certificate in PEM form, which starts with -----BEGIN CERTIFICATE-----',
    'transport: cert and key go together; give both',
    'transport.key: it holds no private key in PEM form',
    'transport.key: it is not the key of the certificate in cert',
    'transport.key: it is encrypted; give one that needs no passphrase',
    "transport.credsFile: it does not hold a user's JWT and seed, as nsc writes them, or a seed alone",
    'transport: ca, cert and key are for TLS; use mqtts://',
  ]);
});

test('a config file has paths relative to itself, PEM text from variables, and passwords as they are typed', async (context) => {
  const { certificate, write, folder } = makeCredentials(context);
  const [cert, key] = Object.values(certificate('one')).map((path) => readFileSync(path, 'utf8'));
  const read = (...lines: string[]) =>
    readConfig(write('earshot.yaml', ['transport:', 'urls: [tls://127.0.0.1]', ...lines].join('\n  ')), { KEY: key });
  const file = await read('ca: one.pem', 'cert: one.pem', `key: $\{KEY}`, 'user: ann', 'password: 007');
  expect(settingsFrom(optionsFrom({}, file)).backbone).toMatchObject({
    tls: { ca: cert, cert, key },
    login: { user: 'ann', password: '007' },
  });
  const absent = await read('ca: two.pem');
  expect(thrownBy(() => optionsFrom({}, absent))).toContain(
    `line 3: transport.ca: ${join(folder, 'two.pem')}: there is no`,
  );
  for (const password of ['*hunter2', '!hunter2', '|hunter2']) {
    const refusal = await rejectionOf(read('user: ann', `password: ${password}`));
    expect(refusal).toMatch(/quote/);
    expect(refusal).not.toContain('hunter2');
  }
});
