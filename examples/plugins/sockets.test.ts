// The placement policy and the backbone, with real brokers.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { connect } from 'earshot';
import { startBroker } from 'earshot/broker';
import { expect, type TestContext, test, vi } from 'vitest';
import { strips } from './strips.js';
import { bindUdp, udpBackbone } from './udp-backbone.js';

const PATIENTLY = { timeout: 20_000 };

/** One broker of each of these clusters, all on the same ports, each with one node. */
async function brokersOf(onTestFinished: TestContext['onTestFinished'], ...clusters: string[]) {
  const sockets = await Promise.all(clusters.map(() => bindUdp(0)));
  const ports = sockets.map((socket) => socket.address().port);
  const start = (cluster: string, at: number) =>
    startBroker({ port: 0, cluster, graceMs: 60_000, transport: udpBackbone(sockets[at], ports), logLevel: 'error' });
  const brokers = await Promise.all(clusters.map(start));
  const nodes = await Promise.all(brokers.map(({ url }) => connect(url)));
  onTestFinished(async () => {
    await Promise.all(nodes.map((node) => node.close()));
    await Promise.all(brokers.map((broker) => broker.close()));
  });
  return { brokers, nodes };
}

test.concurrent('the backbone carries small and large events in order, within one cluster', async ({
  expect,
  onTestFinished,
}) => {
  const { brokers, nodes } = await brokersOf(onTestFinished, 'one', 'one', 'one', 'other');
  const heard = nodes.map((): string[] => []);
  await Promise.all(nodes.map((node, at) => node.subscribe<string>('news', {}, ({ data }) => heard[at].push(data))));
  const sent = ['first', 'x'.repeat(500_000), 'last'];
  for (const data of sent) nodes[0].publish('news', {}, data);
  await vi.waitFor(() => expect(heard).toEqual([sent, sent, sent, []]), PATIENTLY);
  expect(brokers.map((broker) => broker.stats().peers)).toEqual([2, 2, 2, 0]);

  // Its goodbye gets out before its socket closes, or the others would wait for graceMs.
  await brokers[2].close();
  await vi.waitFor(() => expect(brokers[0].stats().peers).toBe(1), PATIENTLY);
});

test.concurrent('the policy deals objects out by strip, and leaves those near a border or pinned', async ({
  expect,
  onTestFinished,
}) => {
  const { nodes } = await brokersOf(onTestFinished, 'one', 'one');
  nodes.sort((a, b) => (a.id < b.id ? -1 : 1));
  const worlds = await Promise.all(nodes.map((node) => node.join('main', { player: false })));
  await Promise.all(worlds.map((world) => world.host({ placement: strips(100) })));
  for (const x of [-50, 50, 105, 150, 250]) worlds[0].spawn({ id: `at ${x}`, type: 'rock', x, y: 0 });
  worlds[0].spawn({ id: 'pinned', type: 'rock', x: 150, y: 0, pinned: true });
  worlds[1].spawn({ id: 'stray', type: 'rock', x: 20, y: 0 });
  const held = () => worlds.map(({ masters }) => [...masters.keys()].sort());
  const expected = [
    ['at 105', 'at 250', 'at 50', 'pinned', 'stray'],
    ['at -50', 'at 150'],
  ];
  await vi.waitFor(() => expect(held()).toEqual(expected), PATIENTLY);
});

test.concurrent('the program runs, and ends by itself', async ({ expect }) => {
  const main = fileURLToPath(new URL('../../dist/examples/plugins/main.js', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [main], { timeout: 40_000 });
  expect(stdout).toMatch(/^cart comes into view at x = \d+\ncart has passed to the eastern host at x = 1\d\d\n$/);
});

test('a strip needs a width', () => expect(() => strips(0)).toThrow('a strip needs a width above 0, got 0'));
