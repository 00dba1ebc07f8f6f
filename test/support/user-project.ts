import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

const root = fileURLToPath(new URL('../..', import.meta.url));
/** As scripts/set-up.mjs compiles. */
const AS_BUILT = ['--verbatimModuleSyntax', 'false'];

/** Runs a script under Node until it exits by itself. One that does not is ended, with the status `timed out`. */
export function runNode(cwd: string, ...args: string[]): Promise<{ status: number | string; output: string }> {
  return new Promise((resolve) => {
    execFile(process.execPath, args, { cwd, timeout: 25_000, killSignal: 'SIGKILL' }, (error, stdout, stderr) =>
      resolve({ status: error?.killed ? 'timed out' : (error?.code ?? 0), output: stdout + stderr }),
    );
  });
}

export function runTsc(cwd: string, ...args: string[]): ReturnType<typeof runNode> {
  return runNode(cwd, join(root, 'node_modules/typescript/bin/tsc'), ...args);
}

/**
 * A folder with these files and the package installed, for the length of one test. The package is compiled afresh, so
 * that the test depends on no earlier build.
 */
export async function userProject(files: Record<string, string>): Promise<string> {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'earshot-user-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const installed = join(folder, 'node_modules/earshot');
  mkdirSync(installed, { recursive: true });
  copyFileSync(join(root, 'package.json'), join(installed, 'package.json'));
  symlinkSync(join(root, 'node_modules'), join(installed, 'node_modules'), 'junction');
  for (const [name, text] of Object.entries({ 'package.json': '{ "type": "module" }', ...files })) {
    writeFileSync(join(folder, name), text);
  }
  const { status, output } = await runTsc(root, ...AS_BUILT, '--noCheck', '--outDir', join(installed, 'dist'));
  if (status !== 0) throw new Error(`the package does not compile: ${output}`);
  return folder;
}
