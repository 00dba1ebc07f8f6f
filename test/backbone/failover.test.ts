import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { Relay } from '../../bench/chaos/relay.js';
import { closedLater, connectedNode } from '../broker/running.js';
import { startServer } from '../support/servers.js';
import { capturedLog, isUp, loggingBroker, traffic, twoBrokers, until } from './cluster.js';

describe.each(['nats-server', 'mosquitto'] as const)('%s', (name) => {
  test('that falls silent is left for another before any peer is given up', async (context) => {
    const log = capturedLog();
    const { url } = closedLater(await startServer(name, context));
    const relays = [closedLater(await Relay.open(url, 0)), closedLater(await Relay.open(url, 0))];
    const urls = relays.map((relay) => relay.url);
    // With the second way shut, all start on the first.
    const reopen = relays[1].cut('reset');
    const { nodes } = await twoBrokers(urls, { graceMs: 2500 });
    const { send, arrives } = await traffic([...nodes, await connectedNode(urls)]);
    reopen();
    relays[0].cut('stall');
    send(5, 10);
    await arrives();
    expect(log()).not.toMatch(/silent for graceMs/);
  });

  test('is dialled again while earlier attempts still hang', async (context) => {
    capturedLog();
    const relay = closedLater(await Relay.open(closedLater(await startServer(name, context)).url, 0));
    const { brokers, nodes } = await twoBrokers(relay.url, { graceMs: 2500 });
    const { send, arrives } = await traffic(nodes);
    const mend = relay.cut('blackhole');
    await until(() => Promise.all(brokers.map(isUp))).toEqual([false, false]);
    send(5, 10);
    mend();
    // The attempts that the cut has swallowed time out only after graceMs, which would bring a gap.
    await arrives();
  });
});

test("Mosquitto is reported if it leaves Nagle's algorithm on, and only then", async (context) => {
  const log = capturedLog();
  await loggingBroker(closedLater(await startServer('mosquitto', context)).url);
  await sleep(500);
  expect(log()).not.toMatch(/Nagle/);
  const config = 'allow_anonymous true\nset_tcp_nodelay false';
  await loggingBroker(closedLater(await startServer('mosquitto', context, { config })).url);
  await until(log).toMatch(/Nagle's algorithm.*set_tcp_nodelay true/);
});
