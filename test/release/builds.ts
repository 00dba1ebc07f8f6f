// A built package, released or today's, reached as its users reach it: through the exports of its package.json.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, test } from 'vitest';
import { buildRelease, CHECKOUT, RELEASES, whyUnavailable } from './releases.js';

const nativeImport = createRequire(import.meta.url)('./native-import.cjs');

export const readJson = (path: string) => JSON.parse(readFileSync(path, 'utf8'));

export class Build {
  readonly name: string;
  readonly folder: string;
  readonly manifest;

  constructor(name: string, folder: string) {
    this.name = name;
    this.folder = folder;
    this.manifest = readJson(join(folder, 'package.json'));
  }

  /** The script of the `earshot` command. */
  get command(): string {
    return join(this.folder, this.manifest.bin.earshot);
  }

  /** The file behind a name such as `earshot/broker`. */
  resolve(specifier: string): string {
    return createRequire(join(this.folder, 'package.json')).resolve(specifier);
  }

  import(specifier: string) {
    return nativeImport(pathToFileURL(this.resolve(specifier)).href);
  }
}

export async function releasedBuild(commit: string): Promise<Build> {
  return new Build('released', await buildRelease(commit));
}

/** Refuses a build that is older than its sources, with which every test here would pass whatever had changed. */
export function presentBuild(): Build {
  const build = new Build('present', CHECKOUT);
  const builtAtMs = existsSync(build.command) ? statSync(build.command).mtimeMs : 0;
  const newer = readJson(join(CHECKOUT, 'tsconfig.json'))
    .include.flatMap((folder: string) =>
      readdirSync(join(CHECKOUT, folder), { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)),
    )
    .filter((file: string) => file.endsWith('.ts') && !file.includes('node_modules'))
    .find((file: string) => statSync(join(CHECKOUT, file)).mtimeMs > builtAtMs);
  if (newer) throw new Error(`${newer} is newer than the build; run "npm run build", or test with "npm test"`);
  return build;
}

/** Declares the tests once for each release. Where one cannot be built they are skipped, but in CI they fail. */
export function describeReleases(declare: (released: Build, present: Build, commit: string) => unknown): void {
  describe.each(RELEASES)('beside release %s', async (commit) => {
    const reason = whyUnavailable(commit);
    if (!reason) return void (await declare(await releasedBuild(commit), presentBuild(), commit));
    test('the release can be built', ({ skip }) => {
      if (process.env.CI) throw new Error(`CI must test against release ${commit}, but ${reason}`);
      skip(reason);
    });
  });
}
