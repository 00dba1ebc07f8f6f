import { once } from 'node:events';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { hello } from '../../bench/abuse/messages.js';
import { settingsFrom } from '../../broker/config/settings.js';
import { Sources } from '../../broker/http/addresses.js';
import { ConnectionCounts } from '../../broker/http/connection-counts.js';
import { connect } from '../../client-sdk/index.js';
import { Reader } from '../../protocol/codec/bytes.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { Down } from '../../protocol/messages.js';
import { connectedNode, PATIENTLY, runningBroker } from '../broker/running.js';
import { rejectionOf, thrownBy } from '../support/failures.js';

/** Opens a WebSocket as a proxy or a browser would. `answer` is `welcome`, the broker's refusal, or an HTTP status. */
async function knock(url: string, headers: Record<string, string> = {}, saysHello = true) {
  const socket = new WebSocket(url, { headers }).on('error', () => {});
  onTestFinished(() => socket.terminate());
  const answer = await new Promise<string>((resolve) => {
    socket.on('open', () => saysHello && socket.send(hello()));
    socket.on('unexpected-response', (_request, { statusCode }) => resolve(String(statusCode)));
    socket.once('message', (frame: Buffer) => {
      const reader = new Reader(frame);
      resolve(reader.byte() === Down.Refused ? `${reader.text()}: ${reader.text()}` : 'welcome');
    });
  });
  return { socket, answer };
}

it('a full broker says so, the next in the list is tried, and a place that is given up is free again', async () => {
  const [full, other] = [await runningBroker({ limits: { maxConnections: 1 } }), await runningBroker()];
  const first = await connectedNode(full.url);
  expect(await rejectionOf(connect(full.url))).toBe(
    'limit-exceeded: The broker refused this node: one more connection is past limits.maxConnections, which is 1',
  );
  await connectedNode([full.url, other.url]);
  expect([other.stats().nodes, full.stats().refusals.maxConnections]).toEqual([1, 2]);
  await first.close();
  await expect.poll(async () => (await knock(full.url)).answer, PATIENTLY).toBe('welcome');
});

it('connections count by the address that a proxy gives, and never for loopback itself', async () => {
  const { url } = await runningBroker({ limits: { maxConnectionsPerAddress: 1 } });
  const answers: string[] = [];
  for (const from of ['', '', '203.0.113.7', '203.0.113.8', '198.51.100.1, 203.0.113.7']) {
    answers.push((await knock(url, from ? { 'x-forwarded-for': from } : {})).answer);
  }
  expect(answers).toEqual([
    ...Array(4).fill('welcome'),
    'limit-exceeded: one more connection from 203.0.113.7 is past limits.maxConnectionsPerAddress, which is 1',
  ]);
});

it('an address may open all its connections at once, but then only so many a second', () => {
  let nowMs = 0;
  const limits = { ...DEFAULT_LIMITS, maxConnectionsPerAddress: 5, maxConnectsPerSecond: 2 };
  const counts = new ConnectionCounts({ now: () => nowMs }, limits, 0);
  const churn = (source?: string) =>
    Array.from({ length: 20 }, () => counts.admit({ once: (_event, closed) => closed() }, source)?.message);
  const admitted = (source?: string) => churn(source).filter((refusal) => !refusal).length;
  expect([admitted('a'), admitted('a'), admitted('b'), admitted(undefined)]).toEqual([5, 0, 5, 20]);
  expect(churn('a')[0]).toBe('one more connection from a is past limits.maxConnectsPerSecond, which is 2');
  nowMs += 1000;
  expect(admitted('a')).toBe(2);
});

it.each([
  ['203.0.113.7', '198.51.100.1', undefined, '203.0.113.7'],
  ['::ffff:203.0.113.7', undefined, undefined, '203.0.113.7'],
  ['10.0.0.1', undefined, undefined, undefined],
  ['10.0.0.1', '198.51.100.1, 203.0.113.7:5000, 192.168.0.1', undefined, '203.0.113.7'],
  ['10.0.0.1', '203.0.113.7', [], '10.0.0.1'],
  ['198.51.100.9', '203.0.113.7', ['198.51.100.0/24'], '203.0.113.7'],
  ['2001:db8::1', undefined, undefined, '2001:db8:0:0::/64'],
  ['::1', '[2001:DB8:0:0:ffff::2]:80', undefined, '2001:db8:0:0::/64'],
  ['127.0.0.1', '__proto__', undefined, 'unknown'],
])('a socket from %s, forwarded for %s by the proxies %j, counts against %s', (address, header, proxies, source) => {
  expect(new Sources(proxies).of(address, header)).toBe(source);
});

it('a connection that says no hello is told the limit, and closed', async () => {
  const { url } = await runningBroker({ limits: { maxHelloMs: 50 } });
  const { socket, answer } = await knock(url, {}, false);
  expect(answer).toBe('limit-exceeded: the time to say hello is past limits.maxHelloMs, which is 50');
  await expect.poll(() => socket.readyState, PATIENTLY).toBe(WebSocket.CLOSED);
});

it('a flood of WebSocket pings ends the connection', async () => {
  const { socket } = await knock((await runningBroker({ graceMs: 600_000 })).url);
  for (let count = 0; count < 300; count++) socket.ping();
  expect((await once(socket, 'close'))[0]).toBe(1006);
});

describe('origins', () => {
  it('let in only the pages that are listed, and programs, which send none', async () => {
    const broker = await runningBroker({
      origins: ['https://Game.example:443/', 'https://*.play.example', 'http://localhost:5173'],
    });
    const allowed = ['https://game.example', 'https://eu.play.example', 'http://localhost:5173'];
    const refused = [
      'http://game.example',
      'https://game.example.evil.example',
      'https://evilplay.example',
      'https://evil.example/.play.example',
      'https://eu.play.example:8443',
      'http://localhost',
      'null',
    ];
    const answers = await Promise.all(
      [...allowed, ...refused].map(async (origin) => (await knock(broker.url, { origin })).answer),
    );
    expect(answers).toEqual([...allowed.map(() => 'welcome'), ...refused.map(() => '403')]);
    expect([(await knock(broker.url)).answer, broker.stats().refusals.forbidden]).toEqual(['welcome', refused.length]);
  });

  it.each([
    [
      { origins: ['game.example'] },
      'origins.0: expected an origin, such as "https://game.example", got "game.example"',
    ],
    [{ origins: 'https://game.example' }, 'origins: expected a list, got "https://game.example"'],
    [
      { proxies: ['10.0.0.0/33'] },
      'proxies.0: expected an IP address, or a network such as "10.0.0.0/8", got "10.0.0.0/33"',
    ],
  ])('%j is refused', (options, message) => {
    expect(thrownBy(() => settingsFrom(options))).toBe(`invalid-config: ${message}`);
  });
});
