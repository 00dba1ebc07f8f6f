import { cpSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { readConfig } from '../../cli/config/file.js';
import { optionsFrom, withEngineLoaded } from '../../cli/config/options.js';
import { connect } from '../../client-sdk/index.js';
import { area, defineEngine } from '../../plugins/index.js';
import { closedLater } from '../broker/running.js';
import { fitsConfigSchema } from '../support/config-schema.js';
import { run, scratchFolder, start } from './earshot.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const WALK = Array.from({ length: 40 }, (_, row) => `${row >> 2} ${row % 4} ${(row % 4) * (row >> 2)} ${row % 3}\n`);

/** A game's folder with a copy of the package of its own, which is not the one that runs. */
function game(files = {}) {
  const folder = scratchFolder({
    'package.json': '{ "type": "module" }',
    'mine.js':
      "import { area, defineEngine } from 'earshot/plugins'; export default defineEngine({ ...area, name: 'mine' });",
    'tile.js': "export { tile as default } from 'earshot/plugins';",
    ...files,
  });
  const installed = join(folder, 'node_modules/earshot');
  for (const name of ['dist', 'package.json']) cpSync(join(root, name), join(installed, name), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(installed, 'node_modules'), 'junction');
  return (name: string) => join(folder, name);
}

test.each([1, 2])('%i broker(s) take engines from beside the config file, and from --engine', async (brokers) => {
  const at = game({ 'conf/c.yaml': 'worlds:\n  a: { engine: ../mine.js }\n  b: { engine: object }' });
  const flags = ['--config', at('conf/c.yaml'), '--engine', relative('.', at('tile.js')), '--brokers', `${brokers}`];
  const serve = start(['serve', ...flags, '--port', '0', '--admin-port', 'off', '--json']);
  for (const url of (await serve.json()).urls) {
    const node = closedLater(await connect(url, { engines: [defineEngine({ ...area, name: 'mine' })] }));
    const worlds = await Promise.all(['main', 'a', 'b'].map((name) => node.join(name)));
    expect(worlds.map(({ engine }) => engine)).toEqual(['tile', 'mine', 'object']);
  }
  expect((await serve.stop()).code).toBe(0);
});

test('replay gives it to its brokers and its nodes', async () => {
  const at = game({ 'walk.txt': `frame id x y\n${WALK.join('')}` });
  const { json } = await run(['replay', at('walk.txt'), '--engine', at('mine.js'), '--range', '5', '--json']);
  expect(json()).toMatchObject({ ok: true, engine: 'mine', objects: 4 });
});

test('bench gives it to brokers in other processes, and grants the views that it can enforce', async () => {
  const flags = '--players 4 --seconds 1 --warmup 0 --auth on --json'.split(' ');
  const { json } = await run(['bench', 'fanout', '--engine', game()('mine.js'), ...flags]);
  expect(json()).toMatchObject({ ok: true, engine: 'mine' });
});

const TRAITS = "{ viewsDecidedBy: 'broker', propsKeptBy: 'broker' }";

test.each([
  [undefined, 'there is no such file'],
  ['export const engine = {};', 'expected an engine from defineEngine as its default export, got undefined'],
  ['export default () => {};', 'expected an engine from defineEngine as its default export, got a function'],
  ['throw new Error("no zones")', 'it cannot be loaded (no zones)'],
  [`export default { name: 'x', traits: ${TRAITS} };`, 'default.create: expected a function, got undefined'],
  ["export default { name: 'x', traits: {}, create() {} };", 'default.traits.viewsDecidedBy: expected "broker" or'],
  [`export default { name: 'cached', traits: ${TRAITS}, create() {} };`, 'default: another engine is called "cached"'],
])('the module %j is refused, by its line or its flag', async (source, problem) => {
  const folder = scratchFolder({ 'c.yaml': 'world:\n  engine: e.mjs', ...(source && { 'e.mjs': source }) });
  const path = join(folder, 'e.mjs');
  await expect(readConfig(join(folder, 'c.yaml'), {})).rejects.toThrow(`line 2: world.engine: ${path}: ${problem}`);
  await expect(withEngineLoaded({ engine: path })).rejects.toThrow(`--engine: ${path}: ${problem}`);
});

test('a bare word is a name, and anything with a dot or a slash is a path', async () => {
  const file = await readConfig(join(scratchFolder({ 'c.yaml': 'world: { engine: tiel }' }), 'c.yaml'), {});
  expect(() => optionsFrom({}, file)).toThrow('line 1: world.engine: "tiel" is unknown; did you mean "tile"?');
  const fits = (engine: string) => fitsConfigSchema({ world: { engine } });
  expect(['tile', 'tiel', 'zones.js', 'engines/zones'].map(fits)).toEqual([true, false, true, true]);
});
