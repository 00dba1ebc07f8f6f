import type { Filter, Message, Node, Watch } from '../../client-sdk/index.js';
import { createSim, type SimOptions } from '../../testing/index.js';
import { described } from '../support/failures.js';

export const CLUSTERS = [
  { cluster: 'one broker', brokers: 1 },
  { cluster: 'three brokers', brokers: 3 },
];

/** Two nodes, on different brokers if there are several. */
export async function pair(options: SimOptions = {}) {
  const sim = createSim(options);
  return { sim, writer: await sim.connect(), reader: await sim.connect() };
}

export async function inbox(node: Node, topic: string, filter: Filter = {}) {
  const messages: Message[] = [];
  const subscription = await node.subscribe(topic, filter, (message) => messages.push(message));
  return { subscription, messages, data: () => messages.map(({ data }) => data) };
}

/** Returns a function that gives what the watch has fired since it was last called. */
export function firings(watch: Watch): () => string[] {
  const fired: string[] = [];
  watch.on('enter', ({ key }) => fired.push(`enter ${key}`));
  watch.on('update', ({ key }) => fired.push(`update ${key}`));
  watch.on('leave', ({ key }, reason) => fired.push(`leave ${key} ${reason}`));
  return () => fired.splice(0);
}

export function keysOf(watch: Watch): string[] {
  return [...watch.items.keys()].sort();
}

export function errorsOf(node: Node): string[] {
  const errors: string[] = [];
  node.on('error', (error) => errors.push(described(error)));
  return errors;
}

export function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}
