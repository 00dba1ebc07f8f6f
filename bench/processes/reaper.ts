import { spawn } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Scope } from '../../tooling/scope.js';
import { Child } from './child.js';

const ENTRY = fileURLToPath(new URL('./reaper-main.js', import.meta.url));

/** Ends a run's child processes and removes its files if this process is killed. A stopped or third-party child cannot. */
export class ProcessReaper {
  /** For the run's files. */
  readonly folder: string;
  readonly #orders: NodeJS.WritableStream;

  constructor(scope: Scope, lifetimeMs: number, folder = mkdtempSync(join(tmpdir(), 'earshot-'))) {
    this.folder = folder;
    // In a group of its own, which a signal to the whole command does not reach.
    const reaper = spawn(process.execPath, [ENTRY, this.folder, String(lifetimeMs)], {
      detached: true,
      stdio: ['pipe', 'ignore', 'inherit'],
    });
    this.#orders = reaper.stdin.on('error', () => {});
    const { ended } = new Child(scope, 'reaper process', reaper);
    scope.onClose(() => {
      this.#orders.end();
      return ended;
    });
  }

  guard({ process: { pid }, ended }: Child): void {
    if (pid !== undefined) void ended.then(this.guardPid(pid));
  }

  /** Call the result once the process has ended, since its id may then go to another. */
  guardPid(pid: number): () => void {
    this.#orders.write(`${pid}\n`);
    return () => void this.#orders.write(`${-pid}\n`);
  }
}
