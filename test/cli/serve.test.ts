import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../client-sdk/index.js';
import { runningBackbone, runningBroker } from '../broker/running.js';
import { freePort } from '../support/servers.js';
import { eventually, run, scratchFile, scratchFolder, silentServer, start } from './earshot.js';
import { TOWN } from './town.js';

async function nodeAt(url) {
  const node = await connect(url);
  onTestFinished(() => node.close());
  return node;
}

test('several brokers form one network, with settings from the file, the environment and the flags', async () => {
  const port = await freePort();
  const config = scratchFile('earshot.yaml', `port: \${PORT}\nworld:\n  engine: cached\n  precision: 0.5\n`);
  const serve = start(['serve', '--config', config, '--brokers', '3', '--engine', 'area', '--json'], {
    env: { PORT: String(port) },
  });
  const document = await serve.json();
  expect(document).toMatchObject({ url: `ws://127.0.0.1:${port}`, backbone: { embedded: true } });
  expect(new Set(document.urls).size).toBe(3);

  expect(new Set(document.adminUrls).size).toBe(3);
  expect(await (await fetch(`${document.adminUrl}/readyz`)).text()).toBe('ready\n');

  const [first, last] = [await nodeAt(document.urls[0]), await nodeAt(document.urls[2])];
  expect(await last.join()).toMatchObject({ engine: 'area', precision: 0.5 });
  const heard = [];
  await last.subscribe('chat', {}, ({ data }) => heard.push(data));
  first.publish('chat', {}, 'hello');
  await eventually(() => expect(heard).toEqual(['hello']));

  const { code, json, stderr } = await serve.stop('SIGTERM');
  expect(code).toBe(0);
  expect(json()).toEqual(document);
  expect(stderr).toContain('"msg":"accepting nodes"');
});

test.each([1, 2])('SIGTERM sends the nodes of %i to a broker elsewhere, with no event or state lost', async (count) => {
  const transport = await runningBackbone();
  const serve = start(['serve', '--port', '0', '--brokers', String(count), '--transport', transport, '--json']);
  const { urls } = await serve.json();
  const other = await runningBroker({ transport });
  const [leaver, stayer] = [await nodeAt(urls.at(-1)), await nodeAt(other.url)];
  const [heard, fired] = [[], []];
  leaver.on('gap', () => fired.push('gap')).on('status', (status) => fired.push(status));
  await leaver.state('places', 'here', {}).ready;
  await stayer.watch('places').on('leave', () => fired.push('leave')).ready;
  await leaver.subscribe('count', {}, ({ data }) => heard.push(data));
  let sent = 0;
  const counting = setInterval(() => stayer.publish('count', {}, sent++), 2);
  const { code } = await serve.stop('SIGTERM').finally(() => clearInterval(counting));
  await eventually(() => expect(heard).toEqual([...Array(sent).keys()]));
  expect({ code, fired, nodes: other.stats().nodes }).toEqual({
    code: 0,
    fired: ['reconnecting', 'connected'],
    nodes: 2,
  });
});

test('a drain that cannot finish ends when --drain says', async () => {
  const transport = await runningBackbone();
  const serve = start(['serve', '--port', '0', '--drain', '1', '--transport', transport, '--json']);
  await nodeAt((await serve.json()).url);
  await runningBroker({ transport, publicUrl: `ws://127.0.0.1:${await freePort()}` });
  const { code, stderr } = await serve.stop('SIGTERM');
  expect([code, stderr]).toEqual([0, expect.stringContaining('some nodes had not moved after 1 s')]);
});

test("one broker needs no backbone, and the file's log level holds", async () => {
  const serve = start([
    'serve',
    '--port',
    '0',
    '--config',
    scratchFile('c.json', '{"logLevel": "silent", "adminPort": false}'),
  ]);
  const [, url] = await serve.prints(/(ws:\S+)\n/);
  expect((await nodeAt(url)).status).toBe('connected');
  expect(await serve.stop('SIGINT')).toMatchObject({ code: 0, stdout: `broker  ${url}\n`, stderr: '' });
});

test('--map and --walls give nodes the walls of the named layer', async () => {
  const serve = start(['serve', '--port', '0', '--map', scratchFile('town.tmj', TOWN), '--walls', '007', '--json']);
  const { map } = await (await nodeAt((await serve.json()).url)).join();
  expect([map.walkable(8, 8), map.walkable(40, 8)]).toEqual([false, true]);
});

test('the map and the rule of a config file are found beside it, and decide what a view holds', async () => {
  const folder = scratchFolder({
    'conf/earshot.yaml': 'world:\n  engine: object\n  map: ../town.tmj\n  interest: rules/seen.mjs\n',
    'conf/rules/seen.mjs': 'export default (viewer, object) => !object.props.isCloaked;',
    'town.tmj': TOWN,
  });
  const serve = start(['serve', '--port', '0', '--config', join(folder, 'conf/earshot.yaml'), '--json']);
  const world = await (await nodeAt((await serve.json()).url)).join();
  const objects = [
    { id: 'plain', x: 8, y: 24 },
    { id: 'cloaked', x: 8, y: 24, props: { isCloaked: true } },
    { id: 'behind the wall', x: 72, y: 24 },
  ];
  await Promise.all(objects.map((object) => world.spawn({ type: 'player', ...object }).ready));
  const view = world.view({ x: 16, y: 24, range: 100 });
  await view.ready;
  expect([...view.objects.keys()]).toEqual(['plain']);
});

test('a port in use is one sentence', async () => {
  const { port } = await silentServer();
  expect(await run(['serve', '--brokers', '2', '--port', String(port)])).toMatchObject({
    code: 1,
    stdout: '',
    stderr: `earshot: Port ${port} on 127.0.0.1 is already in use; choose another port.\n`,
  });
});

test.each(['nats', 'mqtt'])('a %s backbone out of reach is one sentence, without its password', async (scheme) => {
  const transport = `${scheme}://user:hunter2@127.0.0.1:${await freePort()}`;
  const { code, stdout, stderr, json } = await run(['serve', '--port', '0', '--transport', transport, '--json']);
  expect(code).toBe(1);
  expect(json().error.code).toBe('backbone-unreachable');
  expect(stderr).toMatch(/^earshot: Cannot reach the backbone at [^\n]*\.\n$/);
  expect(stdout + stderr).not.toContain('hunter2');
});

test('a signal during start-up is a clean stop', async () => {
  const { port, dialled } = await silentServer();
  const serve = start(['serve', '--port', '0', '--transport', `mqtt://127.0.0.1:${port}`, '--json']);
  await dialled();
  const { code, json, stderr } = await serve.stop('SIGTERM');
  expect({ code, stderr, urls: json().urls }).toEqual({ code: 0, stderr: '', urls: [] });
});
