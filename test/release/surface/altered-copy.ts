import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Build } from '../builds.js';
import { CHECKOUT } from '../releases.js';

export type Edit = readonly [files: RegExp, from: string | RegExp, to: string];

/** Copies a build into `folder`, with each edit made in the files whose paths match. */
export function alteredCopy(build: Build, folder: string, edits: readonly Edit[]): Build {
  const built = readdirSync(join(build.folder, 'dist'), { recursive: true, encoding: 'utf8' });
  for (const name of ['package.json', ...built.filter((name) => /\.\w+$/.test(name)).map((name) => `dist/${name}`)]) {
    let text = readFileSync(join(build.folder, name), 'utf8');
    for (const [files, from, to] of edits) if (files.test(name)) text = text.replaceAll(from, to);
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  symlinkSync(join(CHECKOUT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return new Build('altered', folder);
}
