// Colyseus and nengi are no dependencies of Earshot. They are installed when first needed, into a folder of their own.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { EarshotError } from '../../base/errors.js';
import type { Scope } from '../../tooling/scope.js';

export const PEER_VERSIONS = {
  '@colyseus/core': '0.18.17',
  '@colyseus/schema': '5.0.34',
  '@colyseus/sdk': '0.18.4',
  '@colyseus/ws-transport': '0.18.4',
  bufferutil: '4.3.0',
  express: '5.3.0',
  nengi: '2.0.0-alpha.57',
  'nengi-buffers': '0.4.0',
  ws: '8.23.4',
};

// biome-ignore lint/suspicious/noExplicitAny: the peers' types are absent when this is compiled.
export type Foreign = any;

const MANIFEST = JSON.stringify({ private: true, dependencies: PEER_VERSIONS });
const CACHE = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
const FOLDER = join(CACHE, 'earshot', `peers-${createHash('sha256').update(MANIFEST).digest('hex').slice(0, 8)}`);
/** Names resolve from where it is. It is written last, so it also marks the folder as complete. */
const LOADER = join(FOLDER, 'load.mjs');

export async function installPeers(scope: Scope): Promise<void> {
  if (existsSync(LOADER)) return;
  const failure = (why: string): EarshotError =>
    new EarshotError(
      'not-installed',
      `Cannot install Colyseus and nengi into ${FOLDER} (${why}); --servers earshot,bare runs without them.`,
    );
  try {
    mkdirSync(FOLDER, { recursive: true });
    writeFileSync(join(FOLDER, 'package.json'), MANIFEST);
  } catch (error) {
    throw failure((error as Error).message);
  }
  process.stderr.write(`Installing Colyseus and nengi into ${FOLDER}\n`);
  const flags = ['--prefix', FOLDER, '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
  const npm = spawn('npm', ['install', ...flags], { cwd: FOLDER, stdio: ['ignore', 2, 2] });
  scope.onClose(() => npm.kill());
  const problem = await scope.wait(
    new Promise<string | undefined>((resolve) => {
      npm.on('exit', (code, signal) => resolve(code === 0 ? undefined : `npm ended with ${signal ?? `code ${code}`}`));
      npm.on('error', ({ message }) => resolve(message));
    }),
  );
  if (problem) throw failure(problem);
  writeFileSync(LOADER, 'export default (name) => import(name);\n');
}

export async function loadPeer(name: keyof typeof PEER_VERSIONS): Promise<Foreign> {
  return (await import(pathToFileURL(LOADER).href)).default(name);
}
