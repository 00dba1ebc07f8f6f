import { onTestFinished } from 'vitest';
import { type Broker, type BrokerOptions, startBroker, startMqttServer } from '../../broker/index.js';
import { connect, type Node } from '../../client-sdk/index.js';

/** Closes it when the test ends, before whatever was opened earlier. */
export function closedLater<T extends { close(): unknown }>(resource: T): T {
  onTestFinished(async () => void (await resource.close()));
  return resource;
}

export async function runningBroker(options: BrokerOptions = {}): Promise<Broker> {
  return closedLater(await startBroker({ port: options.server ? undefined : 0, logLevel: 'silent', ...options }));
}

export async function runningBackbone(): Promise<string> {
  return closedLater(await startMqttServer({ port: 0 })).url;
}

export async function connectedNode(...args: Parameters<typeof connect>): Promise<Node> {
  return closedLater(await connect(...args));
}

/** Publishes "hello" at one node, and resolves with what the other hears. */
export async function eventFrom(writer: Node, reader: Node): Promise<unknown> {
  let deliver: (data: unknown) => void = () => {};
  const heard = new Promise((resolve) => {
    deliver = resolve;
  });
  await reader.subscribe('greetings', {}, ({ data }) => deliver(data));
  writer.publish('greetings', {}, 'hello');
  return heard;
}

export function portOf(url: string): number {
  return Number(new URL(url).port);
}

/** For `expect.poll`: ample on a loaded machine, and no cost on an idle one. */
export const PATIENTLY = { timeout: 15_000, interval: 10 };

/** Each sample of `/metrics`, by its name and labels. */
export async function metricsOf({ adminUrl }: Broker): Promise<Record<string, number>> {
  const text = await (await fetch(`${adminUrl}/metrics`)).text();
  return Object.fromEntries([...text.matchAll(/^(\w\S*) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]));
}
