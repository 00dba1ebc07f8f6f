import { expect, test } from 'vitest';
import { closedLater, connectedNode, runningBroker } from '../broker/running.js';
import { rejectionOf } from '../support/failures.js';
import { startServer } from '../support/servers.js';
import { capturedLog, traffic, twoBrokers, until } from './cluster.js';

const mosquitto = (line: string) => `allow_anonymous true\n${line}`;

/** Two brokers with a node each, and a third node in a tunnel. */
async function threeNodes(url: string) {
  const { nodes } = await twoBrokers(url);
  return traffic([...nodes, await connectedNode(url)]);
}

test.for([
  ['message_size_limit 131072', ''],
  ['max_packet_size 131072', ''],
  ['max_packet_size 5000', '?maxPacketBytes=5000'],
])('Mosquitto with %s%s is never sent too much', async ([line, query], context) => {
  const log = capturedLog();
  const { url } = closedLater(await startServer('mosquitto', context, { config: mosquitto(line) }));
  const { send, arrives } = await threeNodes(url + query);
  send(8, 50_000);
  await arrives();
  expect(log()).not.toMatch(/"level":[45]0/);
});

test.for([
  [
    'mosquitto',
    mosquitto(''),
    mosquitto('message_size_limit 20000'),
    /does not carry messages of 32640 bytes.* 16256; set transport.maxPacketBytes/,
  ],
  [
    'mosquitto',
    // Only a restart changes this one.
    mosquitto('max_packet_size 3000'),
    mosquitto('max_packet_size 3000'),
    /does not carry messages of 3968 bytes.* 1920; set transport.maxPacketBytes/,
  ],
  ['nats-server', '', 'max_payload: 4096', /max_payload of the backbone's server has fallen.* 4096 bytes/],
] as const)(
  'links and tunnels lose nothing to a limit of %s that nobody has set for them (%#)',
  async ([name, config, lowered, line], context) => {
    const log = capturedLog();
    const server = closedLater(await startServer(name, context, { config }));
    const { send, arrives } = await threeNodes(server.url);
    send(3, 50_000);
    await arrives();
    await server.reload(lowered);
    send(3, 50_000);
    await arrives();
    await until(log).toMatch(line);
  },
);

test('brokers whose beacons are larger than max_payload form one cluster', async (context) => {
  const { url } = closedLater(await startServer('nats-server', context, { config: 'max_payload: 256' }));
  const first = await runningBroker({ transport: url });
  const brokers = [first];
  while (brokers.length < 16) brokers.push(await runningBroker({ transport: url }));
  expect(brokers.map((broker) => broker.stats().peers)).toEqual(Array(16).fill(15));
});

test('a max_payload that is too low for anything stops the start', async (context) => {
  const { url } = closedLater(await startServer('nats-server', context, { config: 'max_payload: 50' }));
  expect(await rejectionOf(runningBroker({ transport: url }))).toMatch(/only 50 bytes\); raise it to 256 or more/);
});
