import { describe, expect, it } from 'vitest';
import { circlesIn, importsOf, read, root, sourcesIn } from './support/imports.js';

const PRODUCT = ['base', 'protocol', 'transports', 'maps', 'broker', 'engines', 'client-sdk'];

/** The other folders that each folder may import. */
const MAY_IMPORT: Record<string, readonly string[]> = {
  base: [],
  protocol: ['base'],
  transports: ['base', 'protocol'],
  maps: ['base'],
  broker: ['base', 'protocol', 'transports', 'maps', 'engines', 'http-api'],
  engines: ['base', 'protocol', 'maps'],
  'client-sdk': ['base', 'protocol', 'transports', 'engines'],
  'http-api': ['base', 'protocol', 'transports', 'client-sdk'],
  store: ['base', 'protocol', 'transports'],
  plugins: PRODUCT,
  testing: [...PRODUCT, 'http-api'],
  examples: [],
  inspector: ['base', 'protocol'],
  tooling: [...PRODUCT, 'store', 'testing'],
  bench: [...PRODUCT, 'store', 'testing', 'inspector', 'tooling'],
  cli: [...PRODUCT, 'store', 'testing', 'inspector', 'tooling', 'bench'],
};

/** Within a folder, its parts from the bottom up. Each imports only its own row and those before it. */
const LAYERS: Record<string, readonly (readonly string[])[]> = {
  'client-sdk': [['connection'], ['pubsub'], ['rpc'], ['world'], ['ownership'], ['instances']],
  broker: [
    ['matching'],
    ['state'],
    ['dynfilter'],
    ['pacing', 'overlay'],
    ['worlds'],
    ['ownership'],
    ['access', 'limits', 'ingest'],
    ['geofences'],
    ['sessions'],
    ['steering'],
  ],
  protocol: [['codec'], ['pubsub'], ['world'], ['ownership']],
};

/** What a layer must know nothing of, in other folders. */
const MUST_NOT_IMPORT: [folders: string[], unknown: string[]][] = [
  [
    ['transports', 'client-sdk/connection', 'client-sdk/pubsub'],
    ['protocol/world', 'protocol/ownership', 'engines'],
  ],
  [
    ['broker/matching', 'broker/state', 'broker/dynfilter', 'broker/pacing', 'broker/overlay'],
    ['protocol/world', 'protocol/ownership', 'engines'],
  ],
  [['client-sdk/rpc', 'client-sdk/world', 'broker/worlds', 'engines'], ['protocol/ownership']],
  [
    ['broker/ownership', 'broker/access', 'broker/limits', 'broker/ingest', 'broker/sessions', 'broker/admin'],
    ['engines'],
  ],
];

const importsFrom = (folder: string) =>
  sourcesIn(folder).flatMap((file) => importsOf(file).files.map((target) => ({ file, target })));
const isIn = (folders: readonly string[], file: string) => folders.some((folder) => file.startsWith(`${folder}/`));

describe('the layout', () => {
  it.each(Object.keys(MAY_IMPORT).filter((folder) => sourcesIn(folder).length > 0))(
    '%s imports only the folders below it',
    (folder) => {
      const edges = importsFrom(folder);
      const breaches = edges.filter(({ target }) => {
        const allowed = [folder, ...MAY_IMPORT[folder]];
        return target !== 'package.json' && !allowed.includes(target.split('/')[0]);
      });
      expect(edges.length).toBeGreaterThan(0);
      expect(breaches).toEqual([]);
    },
  );

  it('has no circle of imports, those of types and lazy ones included', () => {
    const files = [...Object.keys(MAY_IMPORT), 'test'].flatMap(sourcesIn);
    const imports = new Map(files.map((file) => [file, importsOf(file).files]));
    expect(circlesIn(imports)).toEqual([]);
    // One import more, from the bottom to the top, is enough.
    imports.set('base/clock.ts', ['client-sdk/node.ts']);
    expect(circlesIn(imports)).toContainEqual(['base/clock.ts', 'client-sdk/node.ts', 'base/clock.ts']);
  });

  it.each(Object.keys(LAYERS))('each layer of %s knows nothing of the next', (parent) => {
    const layers = LAYERS[parent].map((names) => names.map((name) => `${parent}/${name}`));
    const levelOf = (file: string) => layers.findIndex((folders) => isIn(folders, file));
    expect(layers.flat().filter((folder) => sourcesIn(folder).length === 0)).toEqual([]);
    expect(
      layers
        .flat()
        .flatMap(importsFrom)
        .filter(({ file, target }) => levelOf(target) > levelOf(file)),
    ).toEqual([]);
  });

  it.each(MUST_NOT_IMPORT)('%j import nothing of %j', (folders, unknown) => {
    expect([...folders, ...unknown].filter((folder) => sourcesIn(folder).length === 0)).toEqual([]);
    expect(folders.flatMap(importsFrom).filter(({ target }) => isIn(unknown, target))).toEqual([]);
  });

  it('leaves bench/ to the two commands that need it', () => {
    const importers = importsFrom('cli').filter(({ target }) => isIn(['bench'], target));
    expect(new Set(importers.map(({ file }) => file))).toEqual(
      new Set(['cli/commands/bench.ts', 'cli/commands/replay.ts']),
    );
  });

  it('leaves http-api/, and with it the SDK, to the part of the broker that serves it', () => {
    const importers = importsFrom('broker').filter(({ target }) => isIn(['http-api'], target));
    expect(importers.filter(({ file }) => !isIn(['broker/http'], file))).toEqual([]);
  });

  it("keeps the names of engines out of the broker's code", () => {
    const naming = /(engine|name)\w* [!=]== '(cached|area|tile|object)'|'(cached|area|tile)'/i;
    expect(sourcesIn('broker').filter((file) => naming.test(read(file)))).toEqual([]);
  });

  it('has a rule for every folder that is built', () => {
    expect(Object.keys(MAY_IMPORT)).toEqual(expect.arrayContaining(JSON.parse(read('tsconfig.json')).include));
  });

  it('gives a bundler no package with the SDK but MessagePack', () => {
    const files = new Set(['client-sdk/index.ts']);
    const { browser } = JSON.parse(read('package.json'));
    const bundled = (file: string) =>
      browser[`./dist/${file.replace(/ts$/, 'js')}`]?.replace(/^\.\/dist\/(.*)js$/, '$1ts') ?? file;
    for (const file of files) for (const target of importsOf(file).files) files.add(bundled(target));
    const packages = new Set([...files].flatMap((file) => importsOf(file).packages));
    expect(files).toContain('transports/platform-dial.ts');
    expect(packages).toEqual(new Set(['@msgpack/msgpack']));
  });

  it('keeps the wall clock and chance out of the logic', () => {
    const logic = ['base', 'protocol', 'transports/tunnels', 'broker', 'engines', 'client-sdk', 'http-api'].flatMap(
      sourcesIn,
    );
    const forbidden = /\b(Date\.now|performance\.now|Math\.random|set(Timeout|Interval|Immediate))\(/;
    expect(logic.filter((file) => forbidden.test(read(file)))).toEqual([]);
  });
});

it.each([
  ['.', ['EarshotError', 'connect']],
  ['./broker', ['EarshotError', 'signToken', 'startBroker', 'startMqttServer']],
  ['./store', ['StoreCheckError', 'checkStore', 'memoryStore', 'postgresStore', 'sqliteStore']],
  ['./testing', ['EngineCheckError', 'checkEngine', 'createSim']],
])('the entry %s exports %j and no more', async (entry, names) => {
  const built: string = JSON.parse(read('package.json')).exports[entry].default;
  const source = new URL(built.replace('./dist/', './').replace(/\.js$/, '.ts'), root);
  expect(Object.keys(await import(source.href)).sort()).toEqual(names);
});
