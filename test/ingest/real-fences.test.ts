// Fences and mapped rules with real Mosquitto and NATS.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { connect as connectNats } from '@nats-io/transport-node';
import mqtt from 'mqtt';
import { expect, onTestFinished, test } from 'vitest';
import { startBroker } from '../../broker/index.js';
import { closedLater, connectedNode, metricsOf, PATIENTLY, runningBroker } from '../broker/running.js';
import { scratchFolder, start } from '../cli/earshot.js';
import { blocksOf } from '../docs/pages.js';
import { freePort, needProgram, startServer } from '../support/servers.js';
import { dispatch } from './fleet.js';
import { DEPOT, distinct, INSIDE, inWords, OUTSIDE, VANS } from './zones.js';

const until = <T>(read: () => T) => expect.poll(read, PATIENTLY);
const inManual = (language: string) => blocksOf(language).find(({ page }) => page.endsWith('fences.md')).code;

async function mqttClient(url: string) {
  const client = await mqtt.connectAsync(url, { reconnectPeriod: 0 });
  onTestFinished(() => void client.end(true));
  return client;
}

test("the manual's fence feeds a queue group and a stream, with 20 ids for 20 crossings though its broker is killed", async (context) => {
  const publisher = needProgram('mosquitto_pub', context);
  const devices = closedLater(await startServer('mosquitto', context));
  const config = `jetstream { store_dir: ${JSON.stringify(scratchFolder({}))} }`;
  const backbone = closedLater(await startServer('nats-server', context, { config }));
  const yaml = inManual('yaml')
    .replace('mqtt://127.0.0.1:1883', devices.url)
    .replace('nats://127.0.0.1:4222', backbone.url);
  const files = {
    'earshot.yaml': `${yaml}port: 0\nadminPort: false\ntransport: ${backbone.url}`,
    'zones.geojson': inManual('json'),
  };
  const serve = () => start(['serve', '--config', join(scratchFolder(files), 'earshot.yaml')]);
  const first = serve();
  await first.prints(/accepting nodes/);
  await serve().prints(/accepting nodes/);

  const nats = closedLater(await connectNats({ servers: backbone.url }));
  const stream = async (verb: string, body = '') => (await nats.request(`$JS.API.STREAM.${verb}.ALERTS`, body)).json();
  await stream('CREATE', JSON.stringify({ name: 'ALERTS', subjects: ['alerts'] }));
  const alerts = [];
  for (const worker of [0, 1])
    nats.subscribe('alerts', {
      queue: 'workers',
      callback: (_, message) => void alerts.push({ worker, ...message.json() }),
    });
  await nats.flush();
  for (const [, topic, text] of inManual('sh').matchAll(/^mosquitto_pub -t (\S+) -m '(.*)'/gm))
    await promisify(execFile)(publisher, ['-h', '127.0.0.1', '-p', `${devices.port}`, '-t', topic, '-m', text]);
  await until(() => inWords(alerts)).toEqual(['van-7 enter depot']);

  const van = await mqttClient(devices.url);
  const cross = (from: number) => {
    for (let at = from; at < from + 10; at++) van.publish('vans/van-7/gps', JSON.stringify(at % 2 ? INSIDE : OUTSIDE));
  };
  const killed = new Promise((resolve) =>
    nats.subscribe('alerts', { max: 1, callback: () => resolve(first.stop('SIGKILL')) }),
  );
  await nats.flush();
  cross(0);
  await killed;
  cross(10);
  const expected = Array.from({ length: 21 }, (_, at) => `van-7 ${at % 2 ? 'exit' : 'enter'} depot`);
  await until(() => inWords(distinct(alerts))).toEqual(expected);
  expect(new Set(alerts.map(({ worker }) => worker)).size).toBe(2);
  await until(async () => (await stream('INFO')).state.messages).toBe(21);
});

test('a broker starts with both its servers down, and then takes a retained report and forwards what has waited', async (context) => {
  const port = await freePort();
  const url = `mqtt://127.0.0.1:${port}`;
  const broker = await runningBroker({
    ...{
      adminPort: 0,
      ingest: [
        { ...VANS, url, topic: 'v"\n' },
        { ...VANS, url },
      ],
    },
    fences: [{ topic: 'vans', zones: DEPOT, forward: { url, subject: 'alerts/{key}' } }],
  });
  const node = await connectedNode(broker.url);
  const { held } = await dispatch(node);
  const bike = node.state('vans', 'bike/#1', OUTSIDE);
  await bike.ready;
  bike.set(INSIDE);
  await until(() => metricsOf(broker)).toMatchObject({
    'earshot_ingest_rule_connected{rule="0",topic="v\\"\\n"}': 0,
    'earshot_fence_forward_queued{fence="0",topic="vans"}': 1,
  });

  closedLater(await startServer('mosquitto', context, { port }));
  const client = await mqttClient(url);
  await client.publishAsync('vans/a', JSON.stringify(INSIDE), { retain: true, qos: 1 });
  await until(held).toHaveProperty('a', INSIDE);
  await until(() => broker.stats().fences[0].forward).toEqual({ isConnected: true, queued: 0, sent: 1, dropped: 0 });
  const got = [];
  client.on('message', (subject, payload, { qos }) => got.push([subject, qos, JSON.parse(String(payload)).kind]));
  await client.subscribeAsync('$share/workers/alerts/+', { qos: 1 });
  bike.set(OUTSIDE);
  await until(() => got).toEqual([['alerts/bike%2F%231', 1, 'exit']]);
  await client.publishAsync('vans/a', '', { retain: true });
  await until(() => metricsOf(broker)).toMatchObject({
    'earshot_ingest_rule_reports_total{rule="1",topic="vans",outcome="removed"}': 1,
    'earshot_ingest_rule_devices{rule="1",topic="vans"}': 0,
    'earshot_fence_alerts_total{fence="0",topic="vans",kind="exit"}': 1,
  });
});

test('wrong credentials stop a start, and alerts that NATS forbids wait until it allows them', async (context) => {
  const configWith = (subject: string) =>
    `authorization { users = [{ user: ann, password: hush, permissions: { publish: "${subject}" } }] }`;
  const server = closedLater(await startServer('nats-server', context, { config: configWith('other') }));
  const access = { url: server.url, user: 'ann', password: 'hush' };
  await expect(
    startBroker({ port: 0, logLevel: 'silent', ingest: [{ ...VANS, ...access, password: 'wrong' }] }),
  ).rejects.toThrow(/refused the credentials/);
  const broker = await runningBroker({
    fences: [{ topic: 'vans', zones: DEPOT, forward: { ...access, subject: 'alerts' } }],
  });
  const forward = () => broker.stats().fences[0].forward;
  await until(forward).toMatchObject({ isConnected: true });
  const van = (await connectedNode(broker.url)).state('vans', 'a', OUTSIDE);
  await van.ready;
  van.set(INSIDE);
  await until(forward).toMatchObject({ isConnected: false, queued: 1, sent: 0 });
  await server.reload(configWith('alerts'));
  await until(forward).toMatchObject({ queued: 0, sent: 1 });
});
