// Builds the C# SDK of a clone, and runs its test program.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { EarshotError } from '../../base/errors.js';
import { findProgram } from '../processes/programs.js';

export const RUNTIMES = ['dotnet', 'mono'] as const;
export type Runtime = (typeof RUNTIMES)[number];

export const CSHARP = fileURLToPath(
  new URL('../../sdks/csharp', import.meta.url.replace(/\/dist(?=\/bench\/[^/]+\/[^/]+$)/, '')),
);
export const builtFile = (project: string): string => join(CSHARP, `artifacts/bin/${project}/release/${project}.dll`);

export const DOTNET_ENV = {
  DOTNET_CLI_TELEMETRY_OPTOUT: '1',
  DOTNET_NOLOGO: '1',
  DOTNET_SYSTEM_GLOBALIZATION_INVARIANT: '1',
};

/** Resolves with what it printed. The compiler's errors are among that, so a failure shows it too. */
export async function runTool(name: Runtime, args: readonly string[], signal?: AbortSignal): Promise<string> {
  const program = findProgram(name);
  if (!program) throw new EarshotError('not-supported', `${name} is not installed; docs/csharp.md says what is needed`);
  const options = { cwd: CSHARP, env: { ...process.env, ...DOTNET_ENV }, maxBuffer: 1 << 26, signal };
  const { stdout } = await promisify(execFile)(program, args, options).catch((error) => {
    error.message += error.stdout ?? '';
    throw error;
  });
  return stdout;
}

/** It leaves no build server running. */
export async function buildCSharp(signal?: AbortSignal): Promise<void> {
  if (!existsSync(CSHARP))
    throw new EarshotError('not-supported', 'the C# SDK is not in the package; run this in a clone');
  await runTool('dotnet', ['build', 'all.proj', '-c', 'Release', '--disable-build-servers', '-warnaserror'], signal);
}

/** One command of `sdks/csharp/Tests/Program.cs`, which is given `input` as a JSON file. */
export async function askCSharp<Answer>(
  runtime: Runtime,
  command: string,
  input: object,
  signal?: AbortSignal,
): Promise<Answer> {
  const folder = await mkdtemp(join(tmpdir(), 'earshot-'));
  try {
    await writeFile(join(folder, 'input.json'), JSON.stringify(input));
    return JSON.parse(
      await runTool(runtime, [builtFile('Earshot.Tests'), command, join(folder, 'input.json')], signal),
    );
  } finally {
    await rm(folder, { recursive: true });
  }
}
