// What a running broker shows its operator: routes, metrics and stats.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Build } from '../builds.js';

const TOKEN = 'the-admin-token-of-this-test';
const AS_ADMIN = { authorization: `Basic ${btoa(`admin:${TOKEN}`)}` };

/** The broker has every part that adds a metric or a stat, and has refused a node. */
async function withBroker(build: Build, read: (broker) => string[] | Promise<string[]>): Promise<string[]> {
  const [{ startBroker, startMqttServer }, { connect }] = [
    await build.import('earshot/broker'),
    await build.import('earshot'),
  ];
  const mqtt = await startMqttServer({ port: 0 });
  let broker: { url: string; close(): Promise<void> } | undefined;
  try {
    broker = await startBroker({
      port: 0,
      adminPort: 0,
      adminToken: TOKEN,
      logLevel: 'silent',
      transport: mqtt.url,
      routing: { kind: 'drtree' },
      dynfilter: { quotaBytes: 1e9 },
      auth: { secrets: ['a secret that only this test knows'] },
      ingest: [{ url: mqtt.url, subscribe: 'vans/+', topic: 'vans', attrs: ['x'] }],
    });
    await connect(broker.url).catch((error) => {
      if (error.code !== 'unauthorized') throw error;
    });
    return await read(broker);
  } finally {
    await broker?.close();
    await mqtt.close();
  }
}

/** A server does not list its routes, so every string in the release's broker that looks like a path is tried. */
function pathsIn(released: Build): Set<string> {
  const folder = dirname(released.resolve('earshot/broker'));
  const scripts = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.js'));
  return new Set(
    scripts.flatMap((name) => readFileSync(join(folder, name), 'utf8').match(/(?<=')\/[a-z/-]*(?=')/g) ?? []),
  );
}

/** How the admin port answers, with and without its token. A path that is not found may become a route. */
export function routesOf(build: Build, released: Build): Promise<string[]> {
  return withBroker(build, async ({ adminUrl }) => {
    const facts: string[] = [];
    async function ask(method: string, path: string, who: string, headers: Record<string, string>): Promise<number> {
      const response = await fetch(adminUrl + path, { method, headers });
      await response.arrayBuffer();
      const { status, ok } = response;
      const type = ok ? ` ${response.headers.get('content-type')}` : '';
      if (status !== 404) facts.push(`${method} ${path} ${who}: ${status}${type}`);
      return status;
    }
    for (const path of pathsIn(released)) {
      if ((await ask('GET', path, 'with the token', AS_ADMIN)) === 404) continue;
      for (const method of ['HEAD', 'POST']) await ask(method, path, 'with the token', AS_ADMIN);
      await ask('GET', path, 'without it', {});
    }
    return facts;
  });
}

/** Each metric's type, and each series with the names and values of its labels. */
export function metricsOf(build: Build): Promise<string[]> {
  return withBroker(build, async ({ adminUrl }) => {
    const text = await (await fetch(`${adminUrl}/metrics`, { headers: AS_ADMIN })).text();
    const types = Array.from(text.matchAll(/^# TYPE (\w+) (\w+)$/gm), ([, name, type]) => `${name} is a ${type}`);
    const series = Array.from(text.matchAll(/^(\w+)(?:\{(.*)\})? \S+$/gm), ([, name, labels = '']) => {
      return `${name}{${labels.split(',').sort()}}`;
    });
    return [...types, ...series];
  });
}

export function statsOf(build: Build): Promise<string[]> {
  const keysOf = (value: unknown, path: string): string[] =>
    typeof value === 'object' && value !== null
      ? [path, ...Object.entries(value).flatMap(([key, inner]) => keysOf(inner, `${path}.${key}`))]
      : [`${path}: ${typeof value}`];
  return withBroker(build, (broker) => keysOf(broker.stats(), 'stats'));
}
