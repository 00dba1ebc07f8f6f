import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, type TestContext, test } from 'vitest';
import { closedLater, connectedNode, PATIENTLY, runningBroker } from '../broker/running.js';
import { scratchFile, start } from '../cli/earshot.js';
import { makeCredentials } from '../support/credentials.js';
import { rejectionOf } from '../support/failures.js';
import { freePort, startServer } from '../support/servers.js';

async function threeServers(context: TestContext, more = '') {
  const routes = [];
  const servers = [];
  while (servers.length < 3) {
    const listen = `127.0.0.1:${await freePort()}`;
    const config = `cluster { name: test, listen: "${listen}", routes: ${JSON.stringify(routes)} }\n${more}`;
    servers.push(closedLater(await startServer('nats-server', context, { config })));
    routes.push(`nats://${listen}`);
  }
  return servers;
}

test.for(['SIGKILL', 'SIGSTOP'] as const)(
  'brokers on three servers of a cluster lose nothing when one server gets %s',
  async (signal, context) => {
    const servers = await threeServers(context);
    // Each knows of one server only, and learns of the others from it.
    const brokers = await Promise.all(servers.map(({ url }) => runningBroker({ transport: url, graceMs: 60_000 })));
    await expect.poll(() => brokers.map((broker) => broker.stats().peers), PATIENTLY).toEqual([2, 2, 2]);
    const nodes = await Promise.all(brokers.map(({ url }) => connectedNode(url)));
    const states = nodes.map((node, at) => node.state('places', `place ${at}`, { n: -1 }));
    const watches = nodes.map((node) => node.watch('places'));
    await expect.poll(() => watches.map(({ items }) => items.size), PATIENTLY).toEqual([3, 3, 3]);
    const heard = nodes.map(() => nodes.map(() => []));
    for (const [at, node] of nodes.entries()) {
      await node.subscribe('news', {}, ({ attrs }) => heard[at][attrs.from as number].push(attrs.n));
    }
    const upsets = [];
    for (const node of nodes) node.on('gap', () => upsets.push('gap'));
    for (const watch of watches) watch.on('leave', ({ key }) => upsets.push(key));

    const sent = Array.from({ length: 40 }, (_, n) => n);
    for (const n of sent) {
      for (const [from, node] of nodes.entries()) node.publish('news', { from, n });
      for (const state of states) state.set({ n });
      if (n === 10) servers[0].signal(signal);
      await sleep(5);
    }
    await expect.poll(() => heard, PATIENTLY).toEqual(nodes.map(() => nodes.map(() => sent)));
    const latest = () => watches.flatMap(({ items }) => [...items.values()].map(({ attrs }) => attrs.n));
    await expect.poll(latest, PATIENTLY).toEqual(Array(9).fill(39));
    expect(upsets).toEqual([]);
  },
);

test('servers that require TLS of a nats:// URL, and are learned of by address, must have the name in that URL', async (context) => {
  const { certificate } = makeCredentials(context);
  const authority = certificate('authority');
  const { cert, key } = certificate('server', authority, 'DNS:nats.test');
  const servers = await threeServers(context, `tls { cert_file: "${cert}", key_file: "${key}", timeout: 20 }`);
  // The client checks an address against "localhost", so that name would prove nothing.
  const preload = scratchFile(
    'names.mjs',
    `import dns from 'node:dns';
    const { lookup } = dns;
    dns.lookup = (name, ...rest) => lookup(name === 'nats.test' ? '127.0.0.1' : name, ...rest);`,
  );
  const transport = `nats://nats.test:${servers[0].port}`;
  const config = scratchFile('c.json', JSON.stringify({ transport, adminPort: false, logLevel: 'info' }));
  const env = { NODE_EXTRA_CA_CERTS: authority.cert };
  const serve = start(['serve', '--port', '0', '--config', config, '--json'], { env, preload });
  await serve.json();
  servers[0].signal('SIGKILL');
  const [outcome] = await serve.prints(/the backbone is back|refused this broker/);
  expect(outcome).toBe('the backbone is back');
});

test('a server that never greets is given up, and its socket closed', async () => {
  const server = closedLater(createServer().listen(0, '127.0.0.1'));
  await once(server, 'listening');
  const closed = once(server, 'connection').then(([socket]) => once(socket.resume(), 'close'));
  const transport = `nats://127.0.0.1:${(server.address() as AddressInfo).port}`;
  expect(await rejectionOf(runningBroker({ transport }))).toMatch(/\(timeout\); check that its server speaks NATS/);
  await closed;
});
