import type { ChildProcess } from 'node:child_process';
import { EarshotError } from '../../base/errors.js';
import type { Scope } from '../../tooling/scope.js';

const KILL_AFTER_MS = 3000;

/** A child process that ends with its scope. If it ends before it is told to, so does the run. */
export class Child {
  readonly process: ChildProcess;
  readonly ended: Promise<void>;
  #isTold = false;

  constructor(scope: Scope, name: string, process: ChildProcess) {
    this.process = process;
    this.ended = new Promise<string>((resolve) => {
      process.on('exit', (code, signal) => resolve(signal ?? `exit code ${code}`));
      process.on('error', (error) => resolve(error.message));
    }).then((how) => {
      // Ctrl-C kills a child that is still loading, and the news of that can overtake this process's own signal.
      const code = how === 'SIGINT' ? 'interrupted' : 'process-ended';
      if (!this.#isTold) scope.stop(new EarshotError(code, `The ${name} ended early (${how}).`));
    });
    scope.onClose(() => this.end('SIGTERM'));
  }

  async end(signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    const timer = setTimeout(() => this.process.kill('SIGKILL'), KILL_AFTER_MS);
    this.#isTold = true;
    this.process.kill(signal);
    // A stopped process acts on no other signal until it runs again.
    if (process.platform !== 'win32') this.process.kill('SIGCONT');
    await this.ended;
    clearTimeout(timer);
  }
}
