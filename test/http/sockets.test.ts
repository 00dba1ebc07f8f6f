// The routes on real sockets.
import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import { type AddressInfo, connect as dial } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { type BrokerOptions, startBroker, startMqttServer } from '../../broker/index.js';
import { connect } from '../../client-sdk/index.js';
import { AUTH } from '../access/tokens.js';
import { eventually } from '../cli/earshot.js';
import { startNginx } from '../support/nginx.js';
import { freePort } from '../support/servers.js';
import { Answer, bytesOf, headersOf, LIVE, OPENAPI, type Sending } from './described.js';

async function brokerWith(options: BrokerOptions = {}) {
  const broker = await startBroker({
    ...(options.server ? {} : { port: 0 }),
    http: true,
    logLevel: 'silent',
    ...options,
  });
  onTestFinished(() => broker.close());
  return { broker, base: broker.url.replace(/^ws/, 'http'), port: Number(new URL(broker.url).port) };
}

/** Resolves with the whole answer, or with a stream that is ready. */
function ask(base: string, method: string, target: string, sending: Sending = {}): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const answer = new Answer(method, target);
    const request = httpRequest(base + target, { method, headers: headersOf(sending), agent: false }, (response) => {
      answer.start(response.statusCode, response.headers);
      response.on('data', (bytes) => {
        answer.take(bytes);
        if (answer.names.includes('ready')) resolve(answer);
      });
      response.on('error', reject).on('end', () => {
        answer.end();
        resolve(answer);
      });
    });
    onTestFinished(() => void request.destroy());
    request.on('error', reject).end(sending.body === undefined ? undefined : bytesOf(sending.body));
  });
}

function rawSocket(port: number, text: string) {
  const socket = dial({ port, host: '127.0.0.1' }).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  socket.write(text);
  return socket;
}

it('serves its OpenAPI file, and says how to turn the routes on', async () => {
  const [on, off] = [await brokerWith(), await brokerWith({ http: false })];
  expect(await (await fetch(`${on.base}/v1/openapi.json`)).json()).toEqual({ ...OPENAPI, servers: [{ url: '/' }] });
  expect((await fetch(`${on.base}/v1/openapi.json`, { method: 'HEAD' })).status).toBe(200);
  expect((await ask(on.base, 'POST', '/v1/openapi.json')).summary).toMatch(/^405 .*takes GET, not POST/);
  expect((await ask(on.base, 'GET', `/v1/states/vans?filter=${'a'.repeat(17_000)}`)).status).toBe(431);
  const refused = await fetch(`${off.base}/v1/states/vans`);
  expect([refused.status, await refused.text()]).toEqual([426, expect.stringContaining('set http: true')]);
});

it('answers a large body with 413, whether or not it says its length, and goes on', async () => {
  const { base, port, broker } = await brokerWith({ limits: { maxDataBytes: 1000 } });
  const body = `{"data":"${'x'.repeat(4_000_000)}"}`;
  for (const headers of [{}, { 'transfer-encoding': 'chunked' }])
    expect(
      (await ask(base, 'POST', '/v1/events/news', { body, headers: { ...headers, connection: 'keep-alive' } })).summary,
    ).toMatch(/^413 .*maxFrameBytes/);
  rawSocket(port, 'PUT /v1/states/vans/a HTTP/1.1\r\nHost: a\r\nContent-Length: 99\r\n\r\n{}').end();
  expect((await ask(base, 'GET', '/v1/states/vans')).body).toEqual({ items: [] });
  expect(broker.stats().refusals.maxFrameBytes).toBe(2);
});

it('serves a client that offers HTTP/2, as those of Java do', async () => {
  const { base } = await brokerWith();
  const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': '' };
  const data = { text: 'x'.repeat(200_000) };
  expect((await ask(base, 'PUT', '/v1/states/vans/a', { headers, body: { data } })).status).toBe(200);
  expect((await ask(base, 'GET', '/v1/states/vans', { headers })).body.items).toMatchObject([{ data }]);
});

it('lets pages of its origins in, and no others', async () => {
  const { base } = await brokerWith({ origins: ['https://*.fleet.example'] });
  const [ours, theirs] = ['https://map.fleet.example', 'https://else.example'].map((origin) => ({
    headers: { origin },
    body: {},
  }));
  const preflight = await fetch(`${base}/v1/states/vans/a`, { method: 'OPTIONS', headers: ours.headers });
  expect(Object.fromEntries(preflight.headers)).toMatchObject({
    'access-control-allow-origin': ours.headers.origin,
    'access-control-allow-methods': expect.stringContaining('PUT'),
    'access-control-allow-headers': expect.stringContaining('authorization'),
  });
  const refused = await ask(base, 'PUT', '/v1/states/vans/a', theirs);
  expect([refused.status, refused.headers['access-control-allow-origin']]).toEqual([403, undefined]);
  const missing = await ask(base, 'DELETE', '/v1/states/vans/a', { headers: ours.headers });
  expect([missing.status, missing.headers['access-control-allow-origin']]).toEqual([404, ours.headers.origin]);
});

it('judges a request with no origin by its host, where only origins guard the broker', async () => {
  const origins = ['https://*.fleet.example'];
  const brokers = await Promise.all(
    [{ origins, publicUrl: 'wss://live.example' }, {}, { origins, auth: AUTH }].map(brokerWith),
  );
  const statusAt = async (at: number, host: string) =>
    (await ask(brokers[at].base, 'GET', '/v1/states/vans', { headers: { host } })).status;
  for (const host of ['localhost:1', '[::1]:1', '10.0.0.1', 'broker:7400', 'map.fleet.example:7400', 'live.example'])
    expect(await statusAt(0, host), host).toBe(200);
  expect(await Promise.all([0, 1, 2].map((at) => statusAt(at, 'else.example:7400')))).toEqual([403, 200, 401]);
});

it("shares a user's server, under its path", async () => {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const { broker, base } = await brokerWith({ server, path: '/live' });
  server.on('request', (_, response) => response.end('mine'));
  const textAt = async (path: string) =>
    (await fetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`)).text();
  expect((await ask(base, 'PUT', '/v1/states/vans/a', { body: {} })).status).toBe(200);
  server.on('checkContinue', (_, response) => response.writeHead(417).end());
  const headers = { expect: '100-continue' };
  expect((await ask(base, 'PUT', '/v1/states/vans/a', { body: {}, headers })).status).toBe(200);
  expect([await textAt('/v1/states/vans'), await textAt('/live/v1/users')]).toEqual(['mine', 'mine']);
  const stream = await ask(base, 'GET', '/v1/states/vans', { headers: LIVE });
  await broker.close();
  await eventually(() => expect([stream.names, stream.outcome]).toEqual([['enter', 'ready', 'end'], 'ended']));
  expect(await textAt('/live/v1/states/vans')).toBe('mine');
});

it('counts the streams of an address behind a proxy, and frees those that were queued on a socket that has gone', async () => {
  const { base, port, broker } = await brokerWith({ limits: { maxConnectionsPerAddress: 3 } });
  const headers = { 'x-forwarded-for': '203.0.113.7' };
  const socket = rawSocket(
    port,
    'GET /v1/events/news HTTP/1.1\r\nHost: a\r\nX-Forwarded-For: 203.0.113.7\r\n\r\n'.repeat(3),
  );
  await eventually(() => expect(broker.stats().subscriptions).toBe(3));
  expect((await ask(base, 'GET', '/v1/states/vans', { headers })).summary).toMatch(/^429 .*maxConnectionsPerAddress/);
  socket.destroy();
  await eventually(() => expect(broker.stats().subscriptions).toBe(0));
  expect((await ask(base, 'GET', '/v1/states/vans', { headers })).status).toBe(200);
});

it('gives other readers every event while one has stalled, and then tells that one why it was ended', async () => {
  const { base, port, broker } = await brokerWith({ limits: { eventWindowBytes: 1 << 20 } });
  const stalled = rawSocket(port, 'GET /v1/events/news HTTP/1.0\r\n\r\n');
  const quick = await ask(base, 'GET', '/v1/events/news');
  const node = await connect(broker.url);
  onTestFinished(() => node.close());
  await eventually(() => expect(broker.stats().subscriptions).toBe(2));
  for (let n = 0; n < 100; n++) {
    node.publish('news', { n }, 'x'.repeat(100_000));
    while (quick.messages.length < n + 2) await node.flush();
  }
  expect(quick.messages.slice(1).map(([, { attrs }]) => attrs.n)).toEqual([...Array(100).keys()]);
  await eventually(() => expect(broker.stats().subscriptions).toBe(1));
  const text = Buffer.concat(await stalled.toArray()).toString();
  expect(text).toMatch(/\n\nevent: end\ndata: .*the reader has taken nothing for 5 s.*\n\n$/);
});

it("works behind the manual's nginx: streams come at once, and a drain keeps the states", async (context) => {
  const mqtt = await startMqttServer({ port: 0 });
  onTestFinished(() => mqtt.close());
  const brokers = [await brokerWith({ transport: mqtt.url }), await brokerWith({ transport: mqtt.url })];
  const port = await freePort();
  await startNginx(
    context,
    port,
    '',
    brokers.map((each) => each.port),
  );
  const base = `http://127.0.0.1:${port}`;
  const streams = [0, 1].map(() => ask(base, 'GET', '/v1/states/acme%2Fvans', { headers: LIVE }));
  for (const key of 'abcd') await ask(base, 'PUT', `/v1/states/acme%2Fvans/x%2F${key}`, { body: { attrs: { n: 1 } } });
  for (const key of 'dcba') await ask(base, 'PUT', `/v1/states/acme%2Fvans/x%2F${key}`, { body: { attrs: { n: 2 } } });
  await brokers[0].broker.drain();
  const lasts = async () => (await Promise.all(streams)).map(({ names }) => names.at(-1) === 'end').sort();
  await eventually(async () => expect(await lasts()).toEqual([false, true]));
  const { items } = (await ask(base, 'GET', '/v1/states/acme%2Fvans')).body;
  expect(items.map(({ key, attrs }) => key + attrs.n).sort()).toEqual(['x/a2', 'x/b2', 'x/c2', 'x/d2']);
});
