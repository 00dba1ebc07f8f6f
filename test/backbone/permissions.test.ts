import { connect as connectNats } from '@nats-io/transport-node';
import { describe, expect, type TestContext, test } from 'vitest';
import { connect } from '../../client-sdk/index.js';
import { digest } from '../../transports/digest.js';
import { closedLater, connectedNode, metricsOf, runningBroker } from '../broker/running.js';
import { dispatch, RULE } from '../ingest/fleet.js';
import { makeCredentials } from '../support/credentials.js';
import { rejectionOf } from '../support/failures.js';
import { startServer } from '../support/servers.js';
import { capturedLog, isUp, loggingBroker, traffic, twoBrokers, until } from './cluster.js';

/** Which of our subjects a client may use: all, none, only the cluster's, or only those of each broker. */
type Allowed = 'all' | 'none' | 'cluster' | 'own';
type Rights = { read?: Allowed; write?: Allowed };
const CLUSTER = digest('earshot');

function natsConfig({ read = 'all', write = 'all' }: Rights): string {
  const subject = `earshot.${CLUSTER}.all`;
  const rules = {
    all: { allow: ['>'] },
    none: { deny: ['>'] },
    cluster: { allow: [subject] },
    own: { deny: [subject] },
  };
  const permissions = JSON.stringify({ subscribe: rules[read], publish: rules[write] });
  return `no_auth_user: ann\nauthorization { users: [{ user: ann, password: a, permissions: ${permissions} }, { user: van, password: v }] }`;
}

function mosquittoConfig({ read = 'all', write = 'all' }: Rights, context: TestContext): string {
  const topic = `earshot/${CLUSTER}/all`;
  const lines = Object.entries({ read, write }).map(
    ([right, allowed]) =>
      ({
        all: `topic ${right} #`,
        none: '',
        cluster: `topic ${right} ${topic}`,
        own: `topic deny ${topic}\ntopic ${right} #`,
      })[allowed],
  );
  return `allow_anonymous true\nacl_file ${makeCredentials(context).write('acl', `${lines.join('\n')}\n`)}`;
}

describe.each([
  ['nats-server', natsConfig, 'earshot.>'],
  ['mosquitto', mosquittoConfig, 'earshot/#'],
] as const)('%s', (name, configOf, ours) => {
  const serverWith = async (rights: Rights, context: TestContext) =>
    closedLater(await startServer(name, context, { config: configOf(rights, context) }));

  test('that denies any of our subjects, either way, stops the start and is named', async (context) => {
    const cases: Rights[] = (['none', 'cluster', 'own'] as const).flatMap((allowed) => [
      { read: allowed },
      { write: allowed },
    ]);
    const urls = [];
    for (const rights of cases) urls.push((await serverWith(rights, context)).url);
    const errors = await Promise.all([
      ...urls.map((transport) => rejectionOf(runningBroker({ transport }))),
      ...urls.slice(0, 4).map((url) => rejectionOf(connect(url))),
    ]);
    for (const error of errors) {
      expect(error).toMatch(/^backbone-unreachable: .*\(.*earshot[./].*\); /);
      expect(error).toContain(`let this user publish and subscribe to ${ours}.`);
    }
  });

  test.for<Rights>([{ read: 'none' }, { read: 'cluster' }, { write: 'own' }])(
    'that allows only %j for a while is reported, and then carries everything',
    async (rights, context) => {
      const log = capturedLog();
      const server = await serverWith({}, context);
      const { brokers, nodes } = await twoBrokers(server.url);
      const { send, arrives } = await traffic([...nodes, await connectedNode(server.url)]);
      await server.reload(configOf(rights, context));
      await until(() => Promise.all(brokers.map(isUp))).toEqual([false, false]);
      expect(log()).toMatch(/"reason":".*earshot[./].*","msg":"the backbone's server refused this broker"/);
      send(5, 10);
      await server.reload(configOf({}, context));
      await arrives();
      await until(() => Promise.all(brokers.map(isUp))).toEqual([true, true]);
    },
  );
});

test("a permission for devices' reports that is withdrawn and restored leaves ingest hearing", async (context) => {
  const log = capturedLog();
  const server = closedLater(await startServer('nats-server', context, { config: natsConfig({}) }));
  const broker = await loggingBroker(undefined, { ingest: [{ ...RULE, url: server.url }] });
  const lostServers = async () => (await metricsOf(broker)).earshot_ingest_lost_servers;
  const { fired } = await dispatch(await connectedNode(broker.url));
  await server.reload(natsConfig({ read: 'none' }));
  await until(lostServers).toBe(1);
  expect(log()).toMatch(/Permissions Violation.*vans.*the devices' server refused this broker/);
  await server.reload(natsConfig({}));
  await until(lostServers).toBe(0);
  const van = closedLater(await connectNats({ servers: server.url, user: 'van', pass: 'v' }));
  van.publish('vans.a.gps', '{"lat": 1, "lon": 1}');
  await until(() => fired).toEqual(['enter a 1']);
});
