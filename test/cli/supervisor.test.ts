import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { usableCores } from '../../cli/supervisor/cores.js';
import { jointMetrics } from '../../cli/supervisor/joint-metrics.js';
import { connect } from '../../client-sdk/index.js';
import { ADMIN, AUTH, tokenFor } from '../access/tokens.js';
import { eventually, isAlive, scratchFolder, start } from './earshot.js';

const CONFIG = {
  'earshot.yaml': 'adminPort: 0\nadminToken: a-long-enough-token\nworld: { engine: object, interest: seen.mjs }\n',
  'seen.mjs': 'export default (viewer, object) => object.id !== "cloaked";',
};

test('brokers share one port and one set of metrics, and one that ends is replaced', async () => {
  const config = join(scratchFolder(CONFIG), 'earshot.yaml');
  const serve = start(['serve', '--port', '0', '--brokers', '2', '--config', config, '--json']);
  const { url, urls, adminUrl, pids } = await serve.json();
  async function read(name: string): Promise<number[]> {
    const response = await fetch(`${adminUrl}/metrics`, { headers: { authorization: 'Bearer a-long-enough-token' } });
    const samples = (await response.text()).matchAll(new RegExp(`^${name}\\{broker="\\d"\\} (\\d+)$`, 'gm'));
    return Array.from(samples, ([, value]) => Number(value));
  }
  async function player(id: string, at: string = url) {
    const node = await connect(at);
    onTestFinished(() => node.close());
    const world = await node.join();
    const me = world.spawn({ id, type: 'player', x: 0, y: 0 });
    const view = world.view({ follow: me, range: 10 });
    await Promise.all([me.ready, view.ready]);
    return { node, me, view };
  }
  const players = [await player('a'), await player('b'), await player('c'), await player('cloaked')];
  expect(await read('earshot_nodes')).toEqual([2, 2]);
  async function moveAllTo(x: number): Promise<void> {
    for (const { me } of players) me.move({ x });
    const seen = () => [...players[0].view.objects.values()].map((object) => `${object.id} ${object.x}`).sort();
    await eventually(() => expect(seen()).toEqual([`a ${x}`, `b ${x}`, `c ${x}`]));
  }
  await moveAllTo(1);

  const gaps = [];
  for (const { node } of players) node.on('gap', () => gaps.push(node.id));
  process.kill(pids[0], 'SIGTERM');
  await eventually(async () => expect(await read('earshot_nodes')).toEqual([0, 4]));
  await eventually(async () => expect(await read('earshot_ready')).toEqual([1, 1]));
  await moveAllTo(2);
  expect(gaps).toEqual([]);
  await (await player('late', urls[0])).node.close();

  process.kill(pids[1], 'SIGKILL');
  await eventually(async () => expect(await read('earshot_nodes')).toEqual([4, 0]));
  await moveAllTo(3);
  expect(await read('earshot_broker_restarts_total')).toEqual([1, 1]);
  expect(serve.printed.stderr).toContain('"how":"SIGKILL"');
  await Promise.all(players.map(({ node }) => node.close()));
  expect((await serve.stop('SIGINT')).code).toBe(0);
});

test('the joint admin port takes a signed token that grants admin', async () => {
  const options = { adminPort: 0, adminToken: 'a-long-enough-token', auth: AUTH };
  const config = join(scratchFolder({ 'earshot.yaml': JSON.stringify(options) }), 'earshot.yaml');
  const serve = start(['serve', '--port', '0', '--brokers', '2', '--config', config, '--json']);
  const { adminUrl } = await serve.json();
  const ask = (path: string, grants) =>
    fetch(adminUrl + path, { headers: { authorization: `Bearer ${tokenFor('ops', grants)}` } });
  expect((await (await ask('/metrics', ADMIN)).text()).match(/^earshot_ready\{.*\} 1$/gm)).toHaveLength(2);
  expect([(await ask('/', ADMIN)).status, (await ask('/', {})).status]).toEqual([200, 401]);
  expect((await serve.stop('SIGINT')).code).toBe(0);
});

test('with auth and no adminToken, one warning names the joint admin port', async () => {
  const config = join(scratchFolder({ 'earshot.yaml': 'adminPort: 0\nauth: { guests: {} }' }), 'earshot.yaml');
  const serve = start(['serve', '--port', '0', '--brokers', '2', '--config', config, '--json']);
  const { adminUrl } = await serve.json();
  expect((await (await fetch(`${adminUrl}/metrics`)).text()).match(/^earshot_ready\{.*\} 1$/gm)).toHaveLength(2);
  const { stderr } = await serve.stop('SIGINT');
  expect(stderr.match(/.*set adminToken.*/g).map((line) => JSON.parse(line).adminUrl)).toEqual([adminUrl]);
});

test('"auto" is a broker for each core, and none outlives a supervisor that is killed', async () => {
  const serve = start(['serve', '--port', '0', '--brokers', 'auto', '--admin-port', 'off', '--json']);
  const { pids } = await serve.json();
  expect(new Set(pids).size).toBe(Math.min(64, usableCores()));
  await serve.stop('SIGKILL');
  await eventually(() => expect(pids.filter(isAlive)).toEqual([]));
});

test('joint metrics name each family once, and show a broker that did not answer as down', () => {
  const text = (count: number) => `# HELP a A.\n# TYPE a histogram\na_bucket{le="1"} ${count}\na_sum ${count}\n`;
  const joint = jointMetrics([
    { text: text(3), restarts: 0 },
    { text: undefined, restarts: 2 },
    { text: text(4), restarts: 0 },
  ]);
  expect(joint.split('\n\n')[0].split('\n')).toEqual([
    '# HELP a A.',
    '# TYPE a histogram',
    'a_bucket{broker="0",le="1"} 3',
    'a_sum{broker="0"} 3',
    'a_bucket{broker="2",le="1"} 4',
    'a_sum{broker="2"} 4',
  ]);
  expect(joint).toContain('earshot_broker_up{broker="1"} 0\n');
  expect(joint).toContain('earshot_broker_restarts_total{broker="1"} 2\n');
});
