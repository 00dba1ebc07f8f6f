// biome-ignore-all lint/suspicious/noTemplateCurlyInString: config files name variables in this way
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readConfig } from '../../cli/config/file.js';
import { optionsFrom } from '../../cli/config/options.js';
import { run, scratchFolder } from './earshot.js';
import { TOWN } from './town.js';

async function load(text, files = {}, flags = {}) {
  const folder = scratchFolder({ 'c.yaml': text, 'maps/town.tmj': TOWN, ...files });
  return { folder, options: optionsFrom(flags, await readConfig(join(folder, 'c.yaml'), { LEVEL: 'town' })) };
}

test('maps and rules lie relative to the file, in every world and through an alias', async () => {
  const text = [
    'world: &base { engine: object, map: "maps/${LEVEL}.tmj", interest: a.mjs }',
    'worlds:',
    '  same: *base',
    '  lobby: { map: null, interest: ./rules/b.cjs }',
  ].join('\n');
  const files = { 'a.mjs': 'export default () => "a";', 'rules/b.cjs': 'module.exports = () => "b";' };
  const { folder, options } = await load(text, files);
  const town = join(folder, 'maps/town.tmj');
  expect(
    [options.world, options.worlds.same, options.worlds.lobby].map(({ map, interest }) => [map, interest()]),
  ).toEqual([
    [town, 'a'],
    [town, 'a'],
    [null, 'b'],
  ]);
});

test('a layer whose name looks like a number stays text', async () => {
  const { options } = await load('world: { map: maps/town.tmj, walls: [007] }\nworlds:\n  a: { walls: 007 }');
  expect([options.world.walls, options.worlds.a.walls]).toEqual([['007'], '007']);
});

test('--map is relative to where the command runs, not to the file', async () => {
  await expect(load('world: { map: maps/town.tmj }', {}, { map: 'maps/town.tmj' })).rejects.toThrow(
    '--map: maps/town.tmj: there is no such file',
  );
});

test.each([
  ['map: gone.tmx', /c.yaml, line 3: worlds.a.map: .*gone.tmx: there is no such file$/],
  ['interest: gone.mjs', /c.yaml, line 3: worlds.a.interest: .*gone.mjs: there is no such file$/],
  ['interest: 5', /c.yaml, line 3: worlds.a.interest: expected the path of a module, got 5$/],
  ['interest: named.mjs', /c.yaml, line 3: worlds.a.interest: .*named.mjs: expected a function .* default export/],
  ['interest: good.mjs', /c.yaml, line 3: worlds.a.interest: only the "object" engine takes a rule/],
])('%j is refused with its place', async (line, message) => {
  const files = { 'named.mjs': 'export const rule = () => true;', 'good.mjs': 'export default () => true;' };
  await expect(load(`worlds:\n  a:\n    ${line}`, files)).rejects.toThrow(message);
});

test('a rule that does not parse is wrong input, told in one line', async () => {
  const folder = scratchFolder({ 'c.yaml': 'world: { engine: object, interest: a.mjs }', 'a.mjs': 'export default (' });
  const { code, stderr } = await run(['serve', '--port', '0', '--config', join(folder, 'c.yaml')]);
  expect(code).toBe(2);
  expect(stderr).toMatch(/^earshot: .*line 1: world.interest: .*a.mjs: it cannot be loaded \(.+\)\n$/);
});
