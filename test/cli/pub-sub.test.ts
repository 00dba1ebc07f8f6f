import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Broker, startBroker } from '../../broker/index.js';
import { connect, type Node } from '../../client-sdk/index.js';
import { freePort } from '../support/servers.js';
import { eventually, run, start } from './earshot.js';

let broker: Broker;
let node: Node;

beforeAll(async () => {
  broker = await startBroker({ port: 0, tickMs: 10 });
  node = await connect(broker.url);
});

afterAll(async () => {
  await node.close();
  await broker.close();
});

async function listening(...args) {
  const sub = start(['sub', ...args, '--url', broker.url]);
  await sub.prints(/Listening/);
  return sub;
}

test('sub gets what pub sends, if it matches, and stops at --count', async () => {
  const sub = await listening('sounds', 'x=0..10', 'team=red', '--count', '1', '--json');
  node.publish('sounds', { x: 11, team: 'red' });
  await node.flush();
  const pub = await run([
    'pub',
    'sounds',
    'x=10',
    '{"team":"red"}',
    '--data',
    '{"n":1}',
    '--url',
    broker.url,
    '--json',
  ]);
  expect(pub.code).toBe(0);
  const { code, json } = await sub.ended;
  expect(code).toBe(0);
  expect(json()).toEqual({
    messages: [{ type: 'event', attrs: { x: 10, team: 'red' }, data: { n: 1 }, from: { nodeId: pub.json().nodeId } }],
    topic: 'sounds',
    count: 1,
    gaps: 0,
  });
});

test('--count is exact when more arrive at once', async () => {
  const sub = await listening('burst', '--count', '2');
  for (let n = 0; n < 5; n++) node.publish('burst', { n });
  expect(await sub.ended).toMatchObject({ code: 0, stdout: 'event {"n":0}\nevent {"n":1}\n' });
});

test('a watch sees a state come and go, and a signal ends its JSON document', async () => {
  const sub = await listening('vans', 'lat=45..46', '--watch', '--json');
  const args = ['pub', 'vans', 'lat=45.5', '--key', 'van-7', '--data', '{"load":3}', '--url', broker.url];
  const pub = start(args);
  await sub.prints(/"enter"/);
  const rival = await run([...args, '--json']);
  expect([rival.code, rival.json().error.code]).toEqual([1, 'id-taken']);
  expect((await pub.stop()).code).toBe(0);
  await sub.prints(/"leave"/);
  const { code, json } = await sub.stop();
  expect(code).toBe(0);
  expect(json().messages).toMatchObject([
    { type: 'enter', key: 'van-7', attrs: { lat: 45.5 }, data: { load: 3 } },
    { type: 'leave', key: 'van-7', reason: 'destroyed' },
  ]);
});

test("a publisher's text cannot steer the terminal or forge a line", async () => {
  const text = '\x1b[2J\x9b1m\u202e\r\nenter';
  const sub = await listening('notes', '--watch', '--count', '1');
  node.state('notes', text, { [text]: text }, { text });
  const shown = '"\\u001b[2J\\u009b1m\\u202e\\r\\nenter"';
  expect((await sub.ended).stdout).toBe(`enter ${shown} {${shown}:${shown}} {"text":${shown}}\n`);
});

test('too few messages in --seconds is a failure, in the same one document', async () => {
  const { code, json } = await run(['sub', 'quiet', '--count', '1', '--seconds', '0.1', '--url', broker.url, '--json']);
  expect(code).toBe(1);
  expect(json()).toMatchObject({ messages: [], error: { code: 'timed-out' } });
});

test('a reader that goes away ends sub quietly', async () => {
  const sub = await listening('pipe');
  sub.child.stdout.destroy();
  await eventually(() => {
    node.publish('pipe', {});
    expect(sub.child.exitCode).toBe(0);
  });
  expect((await sub.ended).stderr).toBe('Listening to "pipe".\n');
});

test('no broker is one sentence', async () => {
  const { code, stderr } = await run(['pub', 'chat', '--url', `ws://127.0.0.1:${await freePort()}`]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/^earshot: Cannot reach a broker at [^\n]*\.\n$/);
});
