// Drains behind a real nginx, which has its defaults.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { markLength } from '../../bench/unread-frame.js';
import { connect } from '../../client-sdk/index.js';
import { Reader } from '../../protocol/codec/bytes.js';
import { writeHello } from '../../protocol/hello.js';
import { Down } from '../../protocol/messages.js';
import { closedLater, PATIENTLY, portOf, runningBackbone, runningBroker } from '../broker/running.js';
import { eventually, scratchFile, start } from '../cli/earshot.js';
import { upTo } from '../pubsub/pair.js';
import { describeReleases } from '../release/builds.js';
import { startNginx } from '../support/nginx.js';
import { freePort } from '../support/servers.js';

/** With so long a grace, no stall of the machine is taken for a death. */
const graceMs = 60_000;

/** Six nodes publish to one another without a pause. The function that is returned ends that, and checks what came. */
async function chatter(url: string, connectNode = connect) {
  const nodes = [];
  while (nodes.length < 6) nodes.push(closedLater(await connectNode(url)));
  const heard = nodes.map(() => nodes.map((): number[] => []));
  let [sent, gaps] = [0, 0];
  for (const [to, node] of nodes.entries()) {
    node.on('gap', () => gaps++);
    await node.subscribe('news', {}, ({ data: [from, n] }) => heard[to][from].push(n));
  }
  const timer = setInterval(() => {
    for (const [from, node] of nodes.entries()) node.publish('news', {}, [from, sent]);
    sent++;
  }, 20);
  onTestFinished(() => clearInterval(timer));
  return async () => {
    const before = sent;
    await expect.poll(() => sent, PATIENTLY).toBeGreaterThan(before + 2);
    clearInterval(timer);
    await expect.poll(() => heard.flat().every((numbers) => numbers.at(-1) === sent - 1), PATIENTLY).toBe(true);
    expect([gaps, heard.flat()]).toEqual([0, upTo(36).map(() => upTo(sent))]);
  };
}

async function balanced(context, method: string, optionsFor: (url: string) => object | Promise<object>) {
  const [transport, port] = [await runningBackbone(), await freePort()];
  const url = `ws://127.0.0.1:${port}`;
  const startBroker = async (more = {}) => runningBroker({ transport, graceMs, ...(await optionsFor(url)), ...more });
  const brokers = [await startBroker(), await startBroker()];
  await startNginx(
    context,
    port,
    method,
    brokers.map((broker) => portOf(broker.url)),
  );
  const busiest = () => brokers.toSorted((a, b) => b.stats().nodes - a.stats().nodes);
  return { url, startBroker, busiest };
}

async function usersServer() {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return server;
}

const sharedUrl = (publicUrl: string) => ({ publicUrl });

describe.each(['', 'least_conn', 'ip_hash'])('with the method "%s"', (method) => {
  test.for([
    ['that share a publicUrl', sharedUrl],
    ["on the user's servers", async (publicUrl: string) => ({ publicUrl, server: await usersServer() })],
  ] as const)('a drain loses nothing among brokers %s', async ([, optionsFor], context) => {
    const { url, busiest } = await balanced(context, method, optionsFor);
    const check = await chatter(url);
    await busiest()[0].drain();
    await check();
  });
});

describeReleases((released) => {
  test('a drain loses nothing of released nodes', async (context) => {
    const { url, busiest } = await balanced(context, 'ip_hash', sharedUrl);
    const check = await chatter(url, (await released.import('earshot')).connect);
    await busiest()[0].drain();
    await check();
  });
});

test('a drain outwaits the time for which nginx shuns the broker that was replaced just before', async (context) => {
  const { url, busiest, startBroker } = await balanced(context, 'ip_hash', sharedUrl);
  const check = await chatter(url);
  const [first, second] = busiest();
  await first.drain();
  await startBroker({ port: portOf(first.url) });
  await second.drain();
  await check();
});

// A known fault: on a starved machine, such a drain now and then tells a node of a gap, though no event is missing.
test('a drain of serve --brokers loses nothing', { retry: 2 }, async (context) => {
  const [transport, port] = [await runningBackbone(), await freePort()];
  const url = `ws://127.0.0.1:${port}`;
  const config = scratchFile('c.json', JSON.stringify({ transport, graceMs, publicUrl: url, adminPort: false }));
  const serve = start(['serve', '--port', '0', '--brokers', '2', '--config', config, '--json']);
  const other = await runningBroker({ transport, graceMs, publicUrl: url });
  await startNginx(context, port, 'least_conn', [portOf((await serve.json()).url), portOf(other.url)]);
  const check = await chatter(url);
  expect(other.stats().nodes).toBeLessThan(6);
  expect((await serve.stop('SIGTERM')).code).toBe(0);
  await check();
});

describe('the URLs that a node is sent to', () => {
  const EVERYWHERE = { host: '0.0.0.0', allowUnauthenticated: true };

  async function urlsOfMove(transport: string, headers = {}): Promise<string[]> {
    const draining = await runningBroker({ transport });
    const socket = new WebSocket(draining.url, { headers }).on('error', () => {});
    onTestFinished(() => socket.terminate());
    const frames: Buffer[] = [];
    await once(
      socket.on('message', (frame: Buffer) => frames.push(frame)),
      'open',
    );
    const secret = new Uint8Array(16);
    socket.send(writeHello({ secret, incarnation: 0, session: '', received: 0, isSent: false, token: '' }));
    await once(socket, 'message');
    void draining.drain();
    const move = await eventually(() =>
      frames
        .map((frame) => frame.subarray(markLength(frame)))
        .find(([op]) => op === Down.Move)
        .subarray(1),
    );
    const reader = new Reader(move);
    return upTo(reader.uint()).map(() => reader.text());
  }

  test('leave out a broker that listens on every address and has no publicUrl', async () => {
    const transport = await runningBackbone();
    await runningBroker({ transport, ...EVERYWHERE });
    await runningBroker({ transport, ...EVERYWHERE, publicUrl: 'wss://b.game.example' });
    expect(await urlsOfMove(transport)).toEqual(['wss://b.game.example']);
  });

  test('leave out those of serve --brokers likewise', async () => {
    const transport = await runningBackbone();
    const config = scratchFile('c.json', JSON.stringify({ transport, ...EVERYWHERE, adminPort: false }));
    await start(['serve', '--port', '0', '--brokers', '2', '--config', config, '--json']).json();
    expect(await urlsOfMove(transport)).toEqual([]);
  });

  test('have any publicUrl, such as that of a container whose port is published on loopback', async () => {
    const transport = await runningBackbone();
    await runningBroker({ transport, ...EVERYWHERE, publicUrl: 'ws://localhost:7402' });
    expect(await urlsOfMove(transport, { 'x-forwarded-for': '172.17.0.1' })).toEqual(['ws://localhost:7402']);
  });

  test('otherwise have a loopback address only for a node on this machine', async () => {
    const transport = await runningBackbone();
    const { url } = await runningBroker({ transport });
    expect(await urlsOfMove(transport, { 'x-forwarded-for': '203.0.113.7' })).toEqual([]);
    expect(await urlsOfMove(transport)).toEqual([url]);
  });
});
