import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { describe, expect, it } from 'vitest';

const root = new URL('..', import.meta.url);
const PRODUCT = ['base', 'protocol', 'transports', 'maps', 'broker', 'engines', 'client-sdk'];

/** The other folders that each folder may import. */
const MAY_IMPORT: Record<string, readonly string[]> = {
  base: [],
  protocol: ['base'],
  transports: ['base', 'protocol'],
  maps: ['base'],
  broker: ['base', 'protocol', 'transports', 'maps', 'engines'],
  engines: ['base', 'protocol', 'maps'],
  'client-sdk': ['base', 'protocol', 'transports', 'engines'],
  plugins: PRODUCT,
  testing: PRODUCT,
  examples: [],
  inspector: ['base', 'protocol'],
  tooling: [...PRODUCT, 'testing'],
  bench: [...PRODUCT, 'testing', 'inspector', 'tooling'],
  cli: [...PRODUCT, 'testing', 'inspector', 'tooling', 'bench'],
};

const read = (file: string): string => readFileSync(new URL(file, root), 'utf8');

function sourcesIn(folder: string): string[] {
  if (!existsSync(new URL(folder, root))) return [];
  return readdirSync(new URL(folder, root), { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return entry.name === 'node_modules' ? [] : sourcesIn(path);
    return path.endsWith('.ts') ? [path] : [];
  });
}

/** Files by their path from the root, and packages by name. Types and lazy imports count too. */
function importsOf(file: string): { files: string[]; packages: string[] } {
  const names = [...read(file).matchAll(/(?:^(?:import|export|\}) [^'\n]*from |^import |\bimport\()'([^']+)'/gm)];
  const found = names.map(([, name]) => name);
  return {
    files: found
      .filter((name) => name.startsWith('.'))
      .map((name) => posix.join(posix.dirname(file), name.replace(/\.js$/, '.ts'))),
    packages: found.filter((name) => !name.startsWith('.')),
  };
}

describe('the layout', () => {
  it.each(Object.keys(MAY_IMPORT).filter((folder) => sourcesIn(folder).length > 0))(
    '%s imports only the folders below it',
    (folder) => {
      const edges = sourcesIn(folder).flatMap((file) => importsOf(file).files.map((target) => ({ file, target })));
      const breaches = edges.filter(({ target }) => {
        const allowed = [folder, ...MAY_IMPORT[folder]];
        return target !== 'package.json' && !allowed.includes(target.split('/')[0]);
      });
      expect(edges.length).toBeGreaterThan(0);
      expect(breaches).toEqual([]);
    },
  );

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
    const logic = ['base', 'protocol', 'transports/tunnels', 'broker', 'engines', 'client-sdk'].flatMap(sourcesIn);
    const forbidden = /\b(Date\.now|performance\.now|Math\.random|set(Timeout|Interval|Immediate))\(/;
    expect(logic.filter((file) => forbidden.test(read(file)))).toEqual([]);
  });
});

it.each([
  ['.', ['EarshotError', 'connect']],
  ['./broker', ['EarshotError', 'signToken', 'startBroker', 'startMqttServer']],
  ['./testing', ['checkEngine', 'createSim']],
])('the entry %s exports %j and no more', async (entry, names) => {
  const built: string = JSON.parse(read('package.json')).exports[entry].default;
  const source = new URL(built.replace('./dist/', './').replace(/\.js$/, '.ts'), root);
  expect(Object.keys(await import(source.href)).sort()).toEqual(names);
});
