// The release's examples and the samples of its manual, compiled as a user's project that has a build installed.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Build } from '../builds.js';
import { CHECKOUT } from '../releases.js';
import { outputOfNode } from './run-node.js';

const compilerOptions = {
  target: 'ES2023',
  module: 'NodeNext',
  moduleDetection: 'force',
  strict: true,
  skipLibCheck: true,
  noEmit: true,
  types: ['node'],
};

/** Each line that compiles. Some samples use names of the reader's own, so not all do, even with the release. */
export async function linesThatCompile(build: Build, released: Build): Promise<string[]> {
  const sources = [...examplesOf(released), ...samplesOf(released)];
  const project = mkdtempSync(join(tmpdir(), 'earshot-programs-'));
  try {
    const settings = [
      ['package.json', '{ "type": "module" }'],
      ['tsconfig.json', JSON.stringify({ compilerOptions })],
    ];
    for (const [name, text] of [...sources, ...settings]) {
      mkdirSync(dirname(join(project, name)), { recursive: true });
      writeFileSync(join(project, name), text);
    }
    mkdirSync(join(project, 'node_modules'));
    symlinkSync(build.folder, join(project, 'node_modules/earshot'), 'junction');
    symlinkSync(join(CHECKOUT, 'node_modules/@types'), join(project, 'node_modules/@types'), 'junction');
    const compiler = join(CHECKOUT, 'node_modules/typescript/bin/tsc');
    const errors = await outputOfNode([compiler, '--pretty', 'false'], { cwd: project, statuses: [0, 1, 2] });
    return sources.flatMap(([name, text]) =>
      text.split('\n').flatMap((line, i) => (errors.includes(`${name}(${i + 1},`) ? [] : `${name}:${i + 1} ${line}`)),
    );
  } finally {
    rmSync(project, { recursive: true, force: true });
  }
}

function textsIn({ folder }: Build, below: string, pattern: RegExp): string[][] {
  return readdirSync(join(folder, below), { recursive: true, encoding: 'utf8' })
    .filter((name) => pattern.test(name))
    .map((name) => [`${below}/${name.replaceAll('\\', '/')}`, readFileSync(join(folder, below, name), 'utf8')]);
}

const examplesOf = (build: Build): string[][] => textsIn(build, 'examples', /(?<!\.test)\.ts$/);

/** A block that imports Earshot starts a program, and the blocks after it go on from there. */
function samplesOf(build: Build): string[][] {
  const readme = ['README.md', readFileSync(join(build.folder, 'README.md'), 'utf8')];
  return [readme, ...textsIn(build, 'docs', /\.md$/)].flatMap(([page, text]) => {
    const programs: string[] = [];
    for (const [, code] of text.matchAll(/^```[jt]s\n(.*?)^```/gms)) {
      if (code.includes("from 'earshot")) programs.push(code);
      else if (programs.length > 0) programs[programs.length - 1] += code;
    }
    return programs.map((code, i) => [`${page}-${i}.ts`, code]);
  });
}
