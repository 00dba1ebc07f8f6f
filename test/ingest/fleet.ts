import type { Node } from '../../client-sdk/index.js';

export const RULE = { url: 'mqtt://127.0.0.1:1', subscribe: 'vans/+/gps', topic: 'vans', attrs: ['lat', 'lon'] };

/** A watch of vans, with all that it has fired. */
export async function dispatch(node: Node, filter = {}) {
  const watch = node.watch('vans', filter);
  const fired: string[] = [];
  watch.on('enter', ({ key, attrs }) => fired.push(`enter ${key} ${attrs.lat}`));
  watch.on('update', ({ key, attrs }) => fired.push(`update ${key} ${attrs.lat}`));
  watch.on('leave', ({ key }, reason) => fired.push(`leave ${key} ${reason}`));
  await watch.ready;
  const held = () => Object.fromEntries([...watch.items].map(([key, { attrs, data }]) => [key, { ...attrs, ...data }]));
  return { watch, fired, held };
}

type Counted = { stats(): { ingest?: { isTaking: boolean; taken: number; skipped: number }[] } };

export const takers = <B extends Counted>(brokers: readonly B[]) =>
  brokers.filter((broker) => broker.stats().ingest?.[0].isTaking);

export const total = (brokers: readonly Counted[], name: 'taken' | 'skipped') =>
  brokers.reduce((sum, broker) => sum + (broker.stats().ingest?.[0][name] ?? 0), 0);
