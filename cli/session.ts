import { setTimeout as sleep } from 'node:timers/promises';
import { EarshotError, messageOf } from '../base/errors.js';
import { Scope } from '../tooling/scope.js';
import { Output } from './output.js';

export const Exit = { Done: 0, Failed: 1, WrongUse: 2 } as const;

const WRONG_USE = /^(invalid-.*|not-supported|limit-exceeded)$/;
/** npm passes on a Ctrl-C that the terminal has delivered already, so an early repeat is not impatience. */
const REPEAT_MS = 1000;
const STOP_TIMEOUT_MS = 15_000;

/** One run of the command line: its output, what it has opened, the signals that stop it, and its exit code. */
export class CliSession {
  readonly scope = new Scope();
  readonly output: Output;
  exitCode: number = Exit.Done;
  /** The first signal that came. */
  signal: string | undefined;
  #signalledAt = 0;
  #deadline: NodeJS.Timeout | undefined;

  constructor(args: readonly string[]) {
    // Not left to the parser, since a failure to parse must come as JSON too.
    const flags = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
    this.output = new Output(flags.includes('--json'));
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => this.#signalled(signal));
    process.on('uncaughtException', (error) => this.scope.stop(error));
    process.stderr.on('error', () => {});
    process.stdout.on('error', (error: NodeJS.ErrnoException) => {
      // A reader such as `head` has had enough.
      if (error.code === 'EPIPE') this.#interrupt('a closed pipe');
      else if (this.exitCode === Exit.Done) {
        this.exitCode = Exit.Failed;
        const message = `Cannot write to standard output (${error.message}).`;
        this.scope.stop(new EarshotError('write-failed', message));
      }
    });
  }

  /** Runs the command, closes what it opened, and ends the process. */
  async run(command: () => Promise<void>): Promise<never> {
    const failures: unknown[] = [];
    await command().catch((error) => failures.push(error));
    await this.scope.close().catch((error) => failures.push(error));
    if (failures.length > 0) this.#fail(failures[0]);
    await this.output.drained();
    process.exit(this.exitCode);
  }

  /** For work whose normal end is a signal. */
  async untilStopped(work: () => Promise<unknown>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof EarshotError) || error.code !== 'interrupted') throw error;
    }
  }

  /** After a signal, waits up to `patienceMs` for `work`, on top of the time that closing may take. */
  async finish(work: Promise<unknown>, patienceMs: number): Promise<boolean> {
    this.#allow(patienceMs);
    return Promise.race([work.then(() => true), sleep(patienceMs, false)]);
  }

  #allow(moreMs: number): void {
    clearTimeout(this.#deadline);
    this.#deadline = setTimeout(() => this.#abandon(), STOP_TIMEOUT_MS + moreMs);
  }

  #signalled(signal: string): void {
    if (this.signal === undefined) {
      this.signal = signal;
      this.#signalledAt = performance.now();
      this.#allow(0);
      this.#interrupt(signal);
    } else if (performance.now() - this.#signalledAt > REPEAT_MS) this.#abandon();
  }

  #interrupt(cause: string): void {
    this.scope.stop(new EarshotError('interrupted', `Stopped by ${cause} before the work was done.`));
  }

  #abandon(): never {
    this.output.failure('interrupted', 'Stopped without waiting for everything to close.');
    process.exit(Exit.Failed);
  }

  #fail(error: unknown): void {
    if (error instanceof EarshotError) {
      this.exitCode = WRONG_USE.test(error.code) ? Exit.WrongUse : Exit.Failed;
      this.output.failure(error.code, error.message);
      return;
    }
    // Anything else is a bug in Earshot, and its stack is what a report of it needs.
    this.exitCode = Exit.Failed;
    this.output.failure('internal', (error instanceof Error && error.stack) || messageOf(error));
  }
}
