import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, connect as connectTcp } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { connect as connectNats, type NodeConnectionOptions, nkeyAuthenticator, nkeys } from '@nats-io/transport-node';
import mqtt from 'mqtt';
import { describe, expect, type TestContext, test } from 'vitest';
import { Relay } from '../../bench/chaos/relay.js';
import { listening } from '../../bench/processes/programs.js';
import type { BackboneAccess } from '../../broker/index.js';
import { closedLater, connectedNode, eventFrom, runningBroker } from '../broker/running.js';
import { scratchFile, start } from '../cli/earshot.js';
import { dispatch, RULE } from '../ingest/fleet.js';
import { makeCredentials } from '../support/credentials.js';
import { rejectionOf } from '../support/failures.js';
import { freePort, needProgram, startServer } from '../support/servers.js';
import { capturedLog, isUp, loggingBroker, traffic, until } from './cluster.js';

const REPORT = '{"lat": 1, "lon": 1}';

/** With these settings two brokers link, a node joins over the backbone, and the report that `report` sends is ingested. */
async function works(url: string, access: BackboneAccess, report: () => Promise<unknown>) {
  const transport = { urls: [url], ...access };
  await runningBroker({ transport, ingest: [{ ...RULE, url, ...access }] });
  const player = await connectedNode((await runningBroker({ transport })).url);
  const server = await connectedNode(url.replace(/^ws/, 'mqtt+ws'), access);
  expect(await eventFrom(server, player)).toBe('hello');
  const { fired } = await dispatch(player);
  await report();
  await until(() => fired).toEqual(['enter a 1']);
}

const overNats = (options: NodeConnectionOptions) => async () =>
  closedLater(await connectNats(options)).publish('vans.a.gps', REPORT);

const overMqtt = (url: string) => async () => {
  const device = await mqtt.connectAsync(url);
  await device.publishAsync('vans/a/gps', REPORT, { qos: 1 });
  await device.endAsync();
};

function certificates(context: TestContext) {
  const { certificate } = makeCredentials(context);
  const authority = certificate('authority');
  return { ca: authority.cert, ...certificate('server', authority), stranger: certificate('stranger').cert };
}

describe('NATS', () => {
  test('with handshake_first', async (context) => {
    const version = execFileSync(needProgram('nats-server', context), ['-v'], { encoding: 'utf8' }).trim();
    const [major, minor, patch] = (version.match(/\d+/g) ?? []).map(Number);
    context.skip(major * 1e6 + minor * 1e3 + patch < 2_010_004, `handshake_first needs 2.10.4, and this is ${version}`);
    const { ca, cert, key } = certificates(context);
    const config = `tls { cert_file: "${cert}", key_file: "${key}", handshake_first: true, timeout: 20 }`;
    const { port } = closedLater(await startServer('nats-server', context, { config }));
    const tls = { caFile: ca, handshakeFirst: true };
    await works(`tls://127.0.0.1:${port}`, { ca }, overNats({ servers: `127.0.0.1:${port}`, tls }));
  });

  // This runs with a server of any age. The proxy does what `handshake_first` does: TLS, and then a greeting that requires it.
  test('behind a proxy that begins with TLS', async (context) => {
    const { ca, cert, key, stranger } = certificates(context);
    const server = closedLater(await startServer('nats-server', context));
    const proxy = createTlsServer({ cert: readFileSync(cert), key: readFileSync(key) }, (outer) => {
      const inner = connectTcp(server.port, '127.0.0.1').once('data', (greeting) => {
        outer.write(String(greeting).replace('{', '{"tls_required":true,'));
        outer.pipe(inner).pipe(outer);
      });
      inner.on('error', () => {}).on('close', () => outer.destroy());
      outer.on('error', () => {}).on('close', () => inner.destroy());
    });
    await once(closedLater(proxy).listen(0, '127.0.0.1'), 'listening');
    const url = `tls://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
    const refusal = rejectionOf(runningBroker({ transport: { urls: [url], ca: stranger } }));
    await works(url, { ca }, overNats({ servers: server.url }));
    expect(await refusal).toMatch(/set ca to the authority that signed its certificate/);
  });

  test('with allow_non_tls, in the clear unless TLS is asked for', async (context) => {
    const { ca, cert, key, stranger } = certificates(context);
    const config = `tls { cert_file: "${cert}", key_file: "${key}", timeout: 20 }\nallow_non_tls: true`;
    const { url } = closedLater(await startServer('nats-server', context, { config }));
    await works(url, {}, overNats({ servers: url, tls: null }));
    const secure = url.replace('nats', 'tls');
    expect((await runningBroker({ transport: { urls: [secure], ca } })).stats().peers).toBe(2);
    expect(await rejectionOf(runningBroker({ transport: { urls: [secure], ca: stranger } }))).toMatch(/set ca to/);
  });

  test('that requires TLS is never spoken to in the clear', async (context) => {
    const { cert, key } = certificates(context);
    const config = `tls { cert_file: "${cert}", key_file: "${key}", timeout: 20 }`;
    const { url } = closedLater(await startServer('nats-server', context, { config }));
    expect(await rejectionOf(runningBroker({ transport: url }))).toMatch(/set ca to/);
  });

  test('with a bare nkey, given as a seed or in a file', async (context) => {
    const [user, other] = [nkeys.createUser(), nkeys.createUser()];
    const [nkey, otherSeed] = [user, other].map((pair) => new TextDecoder().decode(pair.getSeed()));
    const config = `authorization { users: [{ nkey: ${user.getPublicKey()} }] }`;
    const { url } = closedLater(await startServer('nats-server', context, { config }));
    await works(url, { nkey }, overNats({ servers: url, authenticator: nkeyAuthenticator(user.getSeed()) }));
    const credsFile = makeCredentials(context).write('user.nk', `${nkey}\n`);
    expect((await runningBroker({ transport: { urls: [url], credsFile } })).stats().peers).toBe(2);
    const refusalOf = (nkey: string) => rejectionOf(runningBroker({ transport: { urls: [url], nkey } }));
    expect(await refusalOf(otherSeed)).toMatch(/its server refused the credentials/);
    expect(await refusalOf(otherSeed.slice(0, 30) + nkey.slice(30))).toMatch(/check that the seed was copied whole/);
  });
});

describe('MQTT over WebSocket', () => {
  test.for(['ws', 'wss'])('by %s, with a path', async (scheme, context) => {
    const { ca, cert, key } = certificates(context);
    const port = await freePort();
    const secured = scheme === 'wss' ? `certfile ${cert}\nkeyfile ${key}` : '';
    const config = `allow_anonymous true\nlistener ${port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\n${secured}`;
    const server = closedLater(await startServer('mosquitto', context, { config }));
    await listening(port);
    await works(`${scheme}://127.0.0.1:${port}/mqtt`, scheme === 'wss' ? { ca } : {}, overMqtt(server.url));
  });

  test("asks for its path, so that a broker's port is not taken for it", async () => {
    const { url } = await runningBroker({ path: '/game' });
    const refusal = await rejectionOf(runningBroker({ transport: url.replace('/game', '/mqtt') }));
    expect(refusal).toMatch(/\/mqtt \(.*40\d\); check that its server speaks MQTT by WebSocket .* port and path/);
  });
});

describe('a fixed MQTT client id', () => {
  /** It lets in only the ids that start with "fleet". */
  const choosyServer = async (context: TestContext) =>
    closedLater(await startServer('mosquitto', context, { config: 'allow_anonymous true\nclientid_prefixes fleet' }));

  test('serves a broker with several connections, and a node', async (context) => {
    const log = capturedLog();
    const { url } = await choosyServer(context);
    const ingest = ['vans', 'lorries'].map((topic) => ({ ...RULE, url, topic, clientId: 'fleet-a' }));
    const broker = await loggingBroker(`${url}?clientId=fleet-a`, { ingest });
    const { fired } = await dispatch(await connectedNode(url, { clientId: 'fleet-b' }));
    await overMqtt(`${url}?clientId=fleet-van`)();
    await until(() => fired).toEqual(['enter a 1']);
    expect([await isUp(broker), log()]).toEqual([true, expect.not.stringMatching(/is lost/)]);
  });

  test('is numbered for each broker of serve --brokers', async (context) => {
    const { url } = await choosyServer(context);
    const options = { transport: `${url}?clientId=fleet`, ingest: [{ ...RULE, url, clientId: 'fleet' }] };
    const config = scratchFile('earshot.json', JSON.stringify({ ...options, port: 0, adminPort: false }));
    const serve = start(['serve', '--config', config, '--brokers', '2', '--json']);
    const [first, second] = await Promise.all((await serve.json()).urls.map((each) => connectedNode(each)));
    expect(await eventFrom(first, second)).toBe('hello');
    expect((await serve.stop()).stderr).not.toMatch(/is lost/);
  });

  test('that a running broker has stops a second from starting, at no loss to the first', async (context) => {
    capturedLog();
    const { url } = closedLater(await startServer('mosquitto', context));
    const brokers = [await loggingBroker(`${url}?clientId=a`), await loggingBroker(url)];
    const { send, arrives } = await traffic(await Promise.all(brokers.map((broker) => connectedNode(broker.url))));
    const refusal = await rejectionOf(runningBroker({ transport: `${url}?clientId=a` }));
    expect(refusal).toMatch(/another client has the client id "a"\); give each broker and each node a clientId/);
    send(5, 10);
    await arrives();
  });

  test('that two running brokers have is logged, until one of them stops', async (context) => {
    const log = capturedLog();
    const { url } = closedLater(await startServer('mosquitto', context));
    const relay = closedLater(await Relay.open(url, 0));
    const first = await loggingBroker(`${relay.url}?clientId=a`);
    const mend = relay.cut('reset');
    const second = await loggingBroker(`${url}?clientId=a`);
    mend();
    await until(log).toMatch(/another client has the client id \\"a\\"","msg":"the backbone's server refused/);
    await second.close();
    await until(() => isUp(first)).toBe(true);
  });
});
