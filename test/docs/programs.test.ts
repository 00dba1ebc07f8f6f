// Every JavaScript and TypeScript sample of the manual is compiled against the built package. One that imports Earshot
// and needs no server of the reader's is run too, and must print what the comments after its `console.log` calls say.
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { runNode, runTsc } from '../support/user-project.js';
import { type Block, blocksOf, PAGES, root } from './pages.js';

/** What a sample may use without showing where it came from. */
const GIVEN = `
declare const connect: typeof import('earshot').connect;
declare const startBroker: typeof import('earshot/broker').startBroker;
declare const broker: import('earshot/broker').Broker;
declare const node: import('earshot').Node;
declare const world: import('earshot').World;
declare const view: import('earshot').View;
declare const me: import('earshot').Master;
`;
/** In a sample that is not run: a name or a module of the reader's own. */
const READERS_OWN = /TS(2304|2307|2552|18004):/;
/** In JavaScript: a type that only an annotation could give. */
const UNTYPED = /TS(70\d\d|1804[678]|253[12]|2571):/;

const importsEarshot = ({ code }: Block): boolean => /from 'earshot/.test(code);

/** Where a page says that its examples form one program, each TypeScript block goes on from the one before. */
function samples(): Block[][] {
  const all: Block[][] = [];
  for (const block of blocksOf('js', 'ts')) {
    const { page, language } = block;
    const goesOn = language === 'ts' && /form one program/.test(PAGES.get(page) as string) && !importsEarshot(block);
    const start = goesOn && all.findLast(([first]) => first.page === page && importsEarshot(first));
    if (start) start.push(block);
    else all.push([block]);
  }
  return all;
}

const SAMPLES = samples().map((blocks) => {
  const [{ page, line, language }] = blocks;
  // Each line keeps its number, so that an error names its place on the page.
  const source = blocks.reduce((text, { line, code }) => text + '\n'.repeat(line - text.split('\n').length) + code, '');
  const isSelfContained =
    /port: 0\b|createSim\(/.test(source) && !/['"`]\w+:\/\//.test(source.replace(/ \/\/ .*/g, ''));
  const name = `${page.replace(/\W/g, '-')}-${line}`;
  return { name, source, language, isRun: importsEarshot(blocks[0]) && isSelfContained };
});

const folder = mkdtempSync(join(tmpdir(), 'earshot-docs-'));
let errors: string[];

beforeAll(async () => {
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(root, join(folder, 'node_modules/earshot'), 'junction');
  for (const name of ['@types', 'mqtt', 'jose'])
    symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name), 'junction');
  const compilerOptions = { target: 'ES2022', module: 'NodeNext', strict: true, skipLibCheck: true, types: ['node'] };
  const files = {
    'package.json': '{ "type": "module" }',
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'given.d.ts': `export {};\ndeclare global {${GIVEN.replaceAll('declare ', '')}}`,
    ...Object.fromEntries(SAMPLES.map(({ name, source }) => [`${name}.ts`, source])),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  errors = (await runTsc(folder, '--pretty', 'false')).output.split('\n').filter((line) => /^\S/.test(line));
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

test('the samples use the package as its types allow', () => {
  const isExcused = (error: string): boolean => {
    const sample = SAMPLES.find(({ name }) => error.startsWith(`${name}.ts(`));
    return (
      !!sample && ((!sample.isRun && READERS_OWN.test(error)) || (sample.language === 'js' && UNTYPED.test(error)))
    );
  };
  expect(errors.filter((error) => !isExcused(error))).toEqual([]);
  expect(SAMPLES.find(({ isRun }) => isRun)?.name).toMatch(/^README/);
});

test.concurrent.for(SAMPLES.filter(({ isRun }) => isRun))(
  '$name runs as written',
  async ({ name, source }, { expect }) => {
    const { status, output } = await runNode(folder, `${name}.js`);
    expect(status, output).toBe(0);
    for (const [, said] of source.matchAll(/console\.log\(.*;(?: |\n\s*)\/\/ (.*)/g))
      expect(output.replace(/(127\.0\.0\.1):\d+/g, '$1:PORT')).toContain(said);
  },
);
