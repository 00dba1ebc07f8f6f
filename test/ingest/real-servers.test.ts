import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { connect as connectNats } from '@nats-io/transport-node';
import { expect, test } from 'vitest';
import { startBroker } from '../../broker/index.js';
import { closedLater, connectedNode, metricsOf, PATIENTLY, runningBroker } from '../broker/running.js';
import { scratchFile, start } from '../cli/earshot.js';
import { freePort, needProgram, startServer } from '../support/servers.js';
import { dispatch, RULE, takers, total } from './fleet.js';

const until = <T>(read: () => T) => expect.poll(read, PATIENTLY);

async function mosquitto(context) {
  const program = needProgram('mosquitto_pub', context);
  const server = closedLater(await startServer('mosquitto', context));
  const place = ['-h', '127.0.0.1', '-p', `${server.port}`];
  const publish = (key: string, text: string, ...flags: string[]) =>
    promisify(execFile)(program, [...place, '-t', `vans/${key}/gps`, '-m', text, ...flags]);
  return { server, publish };
}

async function nats(context) {
  const server = closedLater(await startServer('nats-server', context));
  const device = closedLater(await connectNats({ servers: server.url }));
  return { server, publish: async (key: string, text: string) => device.publish(`vans.${key}.gps`, text) };
}

test.for([
  ['mosquitto_pub', mosquitto, 'vans/+/gps'],
  ['a NATS client', nats, 'vans.*.gps'],
] as const)('%s moves a van in a watch, also once the taker is killed', async ([, open, subscribe], context) => {
  const { server, publish } = await open(context);
  const options = { transport: server.url, ingest: [{ ...RULE, url: server.url, subscribe, keyLevel: 1 }] };
  const config = scratchFile('earshot.json', JSON.stringify({ ...options, port: 0, adminPort: false }));
  const first = start(['serve', '--config', config]);
  await first.prints(/accepting nodes/);
  const others = await Promise.all([0, 0].map((adminPort) => runningBroker({ ...options, adminPort })));
  const { fired } = await dispatch(await connectedNode((await runningBroker({ transport: server.url })).url));
  await publish('a', '{"lat": 1, "lon": 1}');
  await until(() => fired).toEqual(['enter a 1']);
  expect([takers(others), total(others, 'taken')]).toEqual([[], 0]);

  await first.stop('SIGKILL');
  await publish('a', '{"lat": 2, "lon": 1}');
  await until(() => fired).toEqual(['enter a 1', 'update a 2']);
  await publish('a', 'not JSON');
  await publish('a', '{"lat": 3, "lon": 1}');
  await until(() => fired).toEqual(['enter a 1', 'update a 2', 'update a 3']);
  expect([total(others, 'taken'), total(others, 'skipped')]).toEqual([1, 1]);
  expect(await metricsOf(takers(others)[0])).toMatchObject({
    'earshot_ingest_reports_total{outcome="skipped"}': 1,
    earshot_ingest_devices: 1,
  });
});

test('a retained report is taken at the start, and not by a broker that joins later', async (context) => {
  const { server, publish } = await mosquitto(context);
  await publish('early', '{"lat": 1, "lon": 1}', '-r', '-q', '1');
  const rule = { ...RULE, url: server.url };
  const first = await runningBroker({ transport: server.url, ingest: [{ ...rule, ttlMs: 300 }] });
  await until(() => first.stats().states).toBe(1);
  await until(() => first.stats().states).toBe(0);
  const second = await runningBroker({ transport: server.url, ingest: [rule] });
  const { fired, held } = await dispatch(await connectedNode(second.url));
  await first.close();
  await until(() => takers([second])).toHaveLength(1);
  await publish('late', '{"lat": 1, "lon": 1}');
  await until(held).toHaveProperty('late');
  expect(fired).toEqual(['enter late 1']);
});

test("a broker outlasts a restart of the devices' server", async (context) => {
  const { server, publish } = await mosquitto(context);
  const broker = await runningBroker({ ingest: [{ ...RULE, url: server.url }] });
  const { fired } = await dispatch(await connectedNode(broker.url));
  await server.close();
  await until(() => broker.stats().ingest?.[0].isConnected).toBe(false);
  closedLater(await startServer('mosquitto', context, { port: server.port }));
  await until(() => publish('a', '{"lat": 1, "lon": 1}').then(() => fired)).toEqual(['enter a 1']);
});

test('a server that is away, or that forbids the subjects, stops the start with one sentence', async (context) => {
  const config = 'authorization { users = [{ user: ann, password: hush, permissions: { subscribe: "cars.>" } }] }';
  const { url } = closedLater(await startServer('nats-server', context, { config }));
  const failure = (rule: object) =>
    startBroker({ port: 0, logLevel: 'silent', ingest: [{ ...RULE, ...rule }] }).catch(({ message }) => message);
  expect(await failure({ url: `mqtt://127.0.0.1:${await freePort()}` })).toMatch(
    /^Cannot reach the devices' server at mqtt:.*check that its server is running/,
  );
  expect(await failure({ url, user: 'ann', password: 'hush' })).toMatch(/; let this user subscribe to vans.\*.gps\.$/);
});
