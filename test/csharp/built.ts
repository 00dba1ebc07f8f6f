// One build for all the C# tests, whichever file comes first.
import { existsSync, mkdirSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TestContext } from 'vitest';
import { buildCSharp, CSHARP, DOTNET_ENV, type Runtime, runTool } from '../../bench/csharp/toolchain.js';
import { needProgram } from '../support/servers.js';

export const BUILD_MS = 180_000;
const [STAMP, LOCK] = ['built', 'building'].map((name) => join(CSHARP, 'artifacts', name));
const changedMs = (path: string): number => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
let building: Promise<void> | undefined;

async function buildIfStale(): Promise<void> {
  mkdirSync(join(CSHARP, 'artifacts'), { recursive: true });
  // A lock that has outlasted any build is that of a run that was stopped.
  while (!mkdirSync(LOCK, { recursive: true }) && Date.now() - changedMs(LOCK) < BUILD_MS / 2) await sleep(100);
  try {
    const sources = readdirSync(CSHARP, { recursive: true, encoding: 'utf8' }).filter(
      (path) => !path.startsWith('artifacts'),
    );
    if (existsSync(STAMP) && sources.every((path) => changedMs(join(CSHARP, path)) < changedMs(STAMP))) return;
    const startedAt = new Date();
    await buildCSharp();
    writeFileSync(STAMP, '');
    utimesSync(STAMP, startedAt, startedAt);
  } finally {
    rmSync(LOCK, { recursive: true, force: true });
  }
}

/** The path of the runtime, once the SDK is built. Without the toolchain the test skips, or in CI fails. */
export async function built(runtime: Runtime, context: Pick<TestContext, 'skip'>): Promise<string> {
  needProgram('dotnet', context);
  const program = needProgram(runtime, context);
  // Later SDKs cannot build netstandard2.1 without NuGet.
  if (process.env.CI !== 'true' && !/^8\./m.test(await runTool('dotnet', ['--list-sdks'])))
    context.skip('the C# tests need .NET SDK 8');
  Object.assign(process.env, DOTNET_ENV);
  building ??= buildIfStale();
  await building;
  return program;
}
