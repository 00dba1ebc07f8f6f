// What the tests of real servers share: brokers whose logs are read, and traffic that must arrive.
import { expect, onTestFinished, vi } from 'vitest';
import type { Broker, BrokerOptions } from '../../broker/index.js';
import type { Node } from '../../client-sdk/index.js';
import { connectedNode, metricsOf, PATIENTLY, runningBroker } from '../broker/running.js';

export const until = <T>(read: () => T) => expect.poll(read, PATIENTLY);

/** All that brokers log from now until the test ends. */
export function capturedLog(): () => string {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  return () => write.mock.calls.map(([text]) => text).join('');
}

export const loggingBroker = (transport: BrokerOptions['transport'], more: BrokerOptions = {}) =>
  runningBroker({ transport, adminPort: 0, logLevel: 'info', graceMs: 60_000, ...more });

export const isUp = async (broker: Broker) => (await metricsOf(broker)).earshot_backbone_up === 1;

/** Two brokers, and a node at each. */
export async function twoBrokers(transport: BrokerOptions['transport'], more: BrokerOptions = {}) {
  const brokers = [await loggingBroker(transport, more), await loggingBroker(transport, more)];
  return { brokers, nodes: await Promise.all(brokers.map(({ url }) => connectedNode(url))) };
}

/** Events among these nodes. `arrives` waits until each has heard all that the others sent, whole and in order, with no gap. */
export async function traffic(nodes: readonly Node[]) {
  const sent: number[] = [];
  const heard = nodes.map(() => nodes.map((): number[] => []));
  let gaps = 0;
  for (const [at, node] of nodes.entries()) {
    await node.subscribe('loads', {}, ({ attrs, data }) =>
      heard[at][attrs.from as number].push((data as string).length),
    );
    node.on('gap', () => gaps++);
  }
  return {
    /** Each node sends so many events at once, which a link packs together. */
    send(count: number, bytes: number) {
      for (let n = 0; n < count; n++) {
        for (const [from, node] of nodes.entries()) node.publish('loads', { from }, 'x'.repeat(bytes + sent.length));
        sent.push(bytes + sent.length);
      }
    },
    async arrives() {
      await until(() => heard).toEqual(nodes.map(() => nodes.map(() => sent)));
      expect(gaps).toBe(0);
    },
  };
}
