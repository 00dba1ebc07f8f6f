// Builds the released versions of Earshot from the history of this checkout.
import { execFile, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cp, mkdir, mkdtemp, rename, rm, symlink, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

/** The commit of each release whose programs must keep working, oldest first. */
export const RELEASES = ['f239ac9'];

export const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
/** Git ignores it, and Node finds the checkout's dependencies from there. */
const CACHE = join(CHECKOUT, 'node_modules/.cache/earshot-releases');

const run = promisify(execFile);

/** Why `commit` cannot be built here, or `undefined` if it can. */
export function whyUnavailable(commit: string, checkout = CHECKOUT): string | undefined {
  const git = (...args: string[]) => spawnSync('git', args, { cwd: checkout, stdio: 'ignore' });
  const history = git('rev-parse', '--git-dir');
  if (history.error) return `git does not run: ${history.error.message}`;
  if (history.status !== 0) return 'this folder has no git history';
  if (git('cat-file', '-e', `${commit}^{commit}`).status === 0) return undefined;
  return `the git history lacks commit ${commit}; in a shallow clone, run "git fetch --unshallow"`;
}

/** Resolves with the folder of the built package. Several processes may ask at once. */
export async function buildRelease(commit: string, cache = CACHE): Promise<string> {
  const folder = join(cache, commit);
  if (existsSync(folder)) return folder;
  await mkdir(cache, { recursive: true });
  // The compiler takes whatever is below a node_modules for a library, so it has to work elsewhere.
  const scratch = await mkdtemp(join(tmpdir(), 'earshot-release-'));
  const staged = await mkdtemp(`${folder}-staged-`);
  try {
    await buildIn(scratch, commit);
    await cp(scratch, staged, { recursive: true });
    // The folder appears whole or not at all. Of several builders the first wins, and the others use its work.
    await rename(staged, folder).catch((error) => {
      if (!existsSync(folder)) throw error;
    });
    return folder;
  } finally {
    await Promise.all([scratch, staged].map((path) => rm(path, { recursive: true, force: true })));
  }
}

async function buildIn(folder: string, commit: string): Promise<void> {
  const [archive, modules] = [join(folder, 'release.tar'), join(folder, 'node_modules')];
  await run('git', ['archive', '--output', archive, commit], { cwd: CHECKOUT });
  await run('tar', ['-xf', 'release.tar'], { cwd: folder });
  await symlink(join(CHECKOUT, 'node_modules'), modules, 'junction');
  await run(process.execPath, ['scripts/set-up.mjs', '--force', '--no-install'], { cwd: folder });
  await Promise.all([unlink(archive), unlink(modules)]);
}
