import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { describe, expect, type TestContext, test } from 'vitest';
import type { BackboneOptions, BrokerOptions } from '../../broker/index.js';
import { closedLater, connectedNode, eventFrom, runningBroker } from '../broker/running.js';
import { start } from '../cli/earshot.js';
import { makeCredentials } from '../support/credentials.js';
import { described } from '../support/failures.js';
import { startServer } from '../support/servers.js';

type Transport = BrokerOptions['transport'];
const login = { user: 'ann', password: 'hunter2/#' };

/** An event goes between two brokers, and between two nodes on the backbone, each with one form of the settings. */
async function crosses(one: BackboneOptions, other: string) {
  const brokers = [await runningBroker({ transport: one }), await runningBroker({ transport: other })];
  const { urls, ...access } = one;
  const nodes = [brokers[0].url, brokers[1].url, other].map((url) => connectedNode(url));
  const [first, second, ...servers] = await Promise.all([...nodes, connectedNode(urls, access)]);
  expect(await eventFrom(servers[0], servers[1])).toBe('hello');
  return eventFrom(first, second);
}

/** The advice that ends the error. Nothing in the whole error may be a secret. */
async function adviceFor(transport: Transport) {
  const error = await runningBroker({ transport }).catch((thrown) => thrown);
  expect(inspect(error, { depth: 9 })).not.toMatch(/hunter|PRIVATE KEY|SU[A-Z2-7]{56}/);
  return described(error).replace(/^backbone-unreachable: Cannot reach the backbone at \S+ \(.+\); /, '');
}

/** A server that wants TLS, a certificate and a password. Its own certificate names only its address. */
async function guardedServer(name: 'nats-server' | 'mosquitto', context: TestContext) {
  const credentials = makeCredentials(context);
  const authority = credentials.certificate('authority');
  const { cert, key } = credentials.certificate('server', authority);
  const config = ({ password } = login) =>
    name === 'mosquitto'
      ? `cafile ${authority.cert}\ncertfile ${cert}\nkeyfile ${key}\nrequire_certificate true
password_file ${credentials.mosquittoPasswords(login.user, password)}`
      : `tls { ca_file: "${authority.cert}", cert_file: "${cert}", key_file: "${key}", verify: true, timeout: 20 }
authorization { user: ${login.user}, password: "${password}", timeout: 20 }`;
  let server = closedLater(await startServer(name, context, { config: config() }));
  const url = `${name === 'mosquitto' ? 'mqtts' : 'tls'}://127.0.0.1:${server.port}`;
  const files = { ca: authority.cert, ...credentials.certificate('client', authority) };
  return {
    ...credentials,
    url,
    files,
    wholeUrl: `${url.replace('//', `//ann:${encodeURIComponent(login.password)}@`)}?${new URLSearchParams(files)}`,
    async restart(password: string) {
      await server.close();
      server = closedLater(
        await startServer(name, context, { port: server.port, config: config({ ...login, password }) }),
      );
    },
  };
}

describe.each(['nats-server', 'mosquitto'] as const)('%s with TLS, certificates and a password', (name) => {
  test('links brokers and nodes, whether the files are contents beside the URL or paths within it', async (context) => {
    const { url, files, wholeUrl } = await guardedServer(name, context);
    const contents = {
      ca: readFileSync(files.ca),
      cert: readFileSync(files.cert),
      key: readFileSync(files.key, 'utf8'),
    };
    expect(await crosses({ urls: [url], ...contents, ...login }, wholeUrl)).toBe('hello');
  });

  test('is told apart from an impostor, and says what it lacks', async (context) => {
    const { url, files, certificate } = await guardedServer(name, context);
    const good = { urls: [url], ...files, ...login };
    const stranger = certificate('stranger');
    const changes = [
      { ca: stranger.cert },
      { ca: undefined },
      { urls: [url.replace('127.0.0.1', 'localhost')] },
      { password: 'hunter3' },
      { user: undefined, password: undefined },
      { cert: undefined, key: undefined },
      stranger,
    ];
    const advice = [];
    for (const change of changes) advice.push(await adviceFor({ ...good, ...change }));
    expect(advice).toEqual([
      'set ca to the authority that signed its certificate.',
      'set ca to the authority that signed its certificate.',
      // Where localhost is ::1 as well, the error may be that of the address with no server.
      expect.stringMatching(/^use a host name that its certificate lists|URL is right/),
      'its server refused the credentials, so check them.',
      'its server wants credentials, so give them.',
      // A server that refuses a certificate may reset the connection before its alert is read.
      expect.stringMatching(/cert and key\.$/),
      expect.stringMatching(/the certificate in cert\.$/),
    ]);
  });

  test('is reached by --transport, and logs a refusal that comes later, all with no secret', async (context) => {
    const { url, wholeUrl, restart } = await guardedServer(name, context);
    const serve = start(['serve', '--port', '0', '--log-level', 'trace', '--transport', wholeUrl, '--json']);
    expect((await serve.json()).backbone).toEqual({ urls: [url], embedded: false });
    await restart('another');
    await serve.prints(/"reason":"[^"]*authori[^"]*","msg":"the backbone's server refused this broker"/i);
    await restart(login.password);
    await serve.prints(/the backbone is back/);
    const { code, stdout, stderr } = await serve.stop();
    expect(code).toBe(0);
    expect(stdout + stderr).not.toMatch(/hunter|PRIVATE KEY/);
  });

  test('is never replaced by a server without TLS', async (context) => {
    const { port } = closedLater(await startServer(name, context));
    const url = `${name === 'mosquitto' ? 'mqtts' : 'tls'}://127.0.0.1:${port}`;
    expect(await adviceFor(url)).toMatch(/^check that its server speaks (NATS|MQTT) over TLS on that port/);
  });
});

test('NATS takes a token', async (context) => {
  const { url } = closedLater(
    await startServer('nats-server', context, { config: 'authorization { token: hunter2 }' }),
  );
  expect(await crosses({ urls: [url], token: 'hunter2' }, url.replace('//', '//hunter2@'))).toBe('hello');
  expect(await adviceFor({ urls: [url], token: 'hunter3' })).toBe('its server refused the credentials, so check them.');
});

test('NATS takes a creds file, if its account signed it and allows the subjects', async (context) => {
  const { natsOperator, write } = makeCredentials(context);
  const { config, user } = natsOperator();
  const { url } = closedLater(await startServer('nats-server', context, { config }));
  const using = (credsFile: string) => ({ urls: [url], credsFile });
  const [ours, theirs] = [{ allow: ['earshot.>'] }, { allow: ['other.>'] }];
  const fromWindows = write('windows.creds', readFileSync(user('bob'), 'utf8').replaceAll('\n', '\r\n'));
  const ann = user('ann', { permissions: { pub: ours, sub: ours } });
  expect(await crosses(using(ann), `${url}?${new URLSearchParams({ credsFile: fromWindows })}`)).toBe('hello');
  expect(await adviceFor(using(user('eve', { isForged: true })))).toMatch(/^its server refused the credentials/);
  for (const permissions of [{ pub: theirs }, { sub: theirs }]) {
    expect(await adviceFor(using(user('cat', { permissions })))).toBe(
      'let this user publish and subscribe to earshot.>.',
    );
  }
});
