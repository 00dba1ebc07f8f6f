// biome-ignore-all lint/suspicious/noTemplateCurlyInString: config files name variables in this way
import { expect, test } from 'vitest';
import { optionsSchema } from '../../broker/config/schema.js';
import { parseConfig } from '../../cli/config/file.js';
import { configSchema, fitsConfigSchema } from '../support/config-schema.js';

const VALUES = [
  ...[-1, 0, 0.5, 1, 2, 17, 65_536, 2 ** 41, true, false, null],
  ...['', 'auto', 'area', 'drtree', 'warn', '/a', 'wss://a', 'https://a', 'x'.repeat(16), [], ['10.0.0.1'], {}],
];
/** What a section needs besides the key that is tried. */
const REQUIRED = {
  transport: { urls: ['nats://a'] },
  routing: { kind: 'drtree' },
  dynfilter: { quotaBytes: 1 },
  auth: { secrets: ['a'] },
  ingest: { subscribe: 'a/+', topic: 'a', attrs: [] },
};

interface Place {
  path: string;
  isText: boolean;
  configWith(value: unknown): Record<string, unknown>;
}

function placesIn(schema, path: string, wrap: (value: unknown) => unknown): Place[] {
  const section = [schema, schema.items, schema.additionalProperties, ...(schema.anyOf ?? [])].find(
    (each) => each?.properties,
  );
  if (!section)
    return [
      {
        path,
        isText: JSON.stringify(schema).includes('{"type":"string"}') || [schema.type].flat().includes('string'),
        configWith: wrap as Place['configWith'],
      },
    ];
  const within = (inner: object) =>
    wrap(section === schema.items ? [inner] : section === schema.additionalProperties ? { any: inner } : inner);
  return Object.entries(section.properties).flatMap(([key, each]) =>
    key === '$schema'
      ? []
      : placesIn(each, path ? `${path}.${key}` : key, (value) => within({ ...REQUIRED[path], [key]: value })),
  );
}

const places = placesIn(configSchema, '', (config) => config);

function brokerTakes({ worlds, ...options }: Record<string, unknown>): boolean {
  return optionsSchema.safeParse({ ...options, worlds: worlds && new Map(Object.entries(worlds)) }).success;
}

test('the JSON Schema has every option that a file can give, described', () => {
  const keys = Object.keys(optionsSchema.shape).filter((key) => key !== 'server');
  expect(Object.keys(configSchema.properties)).toEqual([...keys, '$schema']);
  expect(keys.filter((key) => !configSchema.properties[key].description)).toEqual([]);
  expect(places.map(({ path }) => path)).toEqual(
    expect.arrayContaining(['worlds.engine', 'auth.jwksUrl', 'ingest.ttlMs', 'limits.servers.maxStates', 'tls.key']),
  );
  expect(configSchema.properties.world.properties.precision.description).toMatch(/^Replicas get positions rounded/);
});

test('it agrees with the broker on every number, flag and choice, and refuses no text that the broker takes', () => {
  const differences = places.flatMap(({ path, isText, configWith }) =>
    VALUES.filter((value) => {
      const [isTaken, fits] = [brokerTakes(configWith(value)), fitsConfigSchema(configWith(value))];
      // The form of a URL, a path or a secret is the broker's to judge.
      return isText ? typeof value === 'string' && value !== '' && isTaken && !fits : isTaken !== fits;
    }).map((value) => `${path}: ${JSON.stringify(value)}`),
  );
  expect(differences).toEqual([]);
});

test('a variable may stand for any single value, and an unknown key nowhere', () => {
  expect(fitsConfigSchema({ port: '${PORT:-7400}', adminPort: '${P}', worlds: { a: { engine: '${E}' } } })).toBe(true);
  for (const config of [{ prot: 1 }, { port: 'PORT' }, { worlds: { a: { engin: 'area' } } }, { server: {} }])
    expect(fitsConfigSchema(config)).toBe(false);
});

test('a JSON config may name its schema', () => {
  expect(parseConfig(Buffer.from('{"$schema": "a.json", "port": 1}'), 'c.json', {}).options).toEqual({ port: 1 });
});
