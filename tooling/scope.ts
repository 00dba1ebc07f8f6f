import { EarshotError } from '../base/errors.js';

interface Closable {
  close(): unknown;
}

const MAX_TIMER_MS = 2 ** 31 - 1;
/** How long `close` waits for something that is still opening, such as a connection to a silent server. */
const OPENING_PATIENCE_MS = 1500;
/** No step that should take moments is waited for longer than this. */
const STEP_TIMEOUT_MS = 30_000;

/** The lifetime of one run. Every wait ends as soon as the run is stopped, and all that it opened is closed. */
export class Scope {
  readonly #waiters = new Set<(reason: Error) => void>();
  readonly #closers: (() => unknown)[] = [];
  #reason: Error | undefined;

  /** Makes every present and future wait reject with `reason`. Only the first reason is kept. */
  stop(reason: Error): void {
    this.#reason ??= reason;
    for (const reject of this.#waiters) reject(this.#reason);
  }

  wait<T>(promise: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#reason) reject(this.#reason);
      this.#waiters.add(reject);
      promise.then(resolve, reject).finally(() => this.#waiters.delete(reject));
    });
  }

  /** Like `wait`, but fails rather than hang. `what` completes "waiting for". */
  step<T>(what: string, promise: Promise<T>): Promise<T> {
    const message = `Gave up after ${STEP_TIMEOUT_MS / 1000} s of waiting for ${what}.`;
    const timer = setTimeout(() => this.stop(new EarshotError('timed-out', message)), STEP_TIMEOUT_MS);
    return this.wait(promise).finally(() => clearTimeout(timer));
  }

  /** `Infinity` sleeps until the run is stopped. */
  async sleep(delayMs: number): Promise<void> {
    const end = performance.now() + delayMs;
    for (let leftMs = delayMs; leftMs > 0; leftMs = end - performance.now()) {
      let timer: NodeJS.Timeout | undefined;
      const elapsed = new Promise((resolve) => {
        timer = setTimeout(resolve, Math.min(Math.ceil(leftMs), MAX_TIMER_MS));
      });
      await this.wait(elapsed).finally(() => clearTimeout(timer));
    }
  }

  /** Lets the event loop go round once, in which nodes send what they have gathered. */
  turn(): Promise<void> {
    return this.wait(new Promise((resolve) => setImmediate(resolve)));
  }

  /** Waits for something to open, and closes it with the scope, even if the run was stopped meanwhile. */
  open<T extends Closable>(opening: Promise<T>): Promise<T> {
    this.onClose(async () => {
      let timer: NodeJS.Timeout | undefined;
      const patience = new Promise<undefined>((resolve) => {
        timer = setTimeout(resolve, OPENING_PATIENCE_MS, undefined);
      });
      const closing = opening.then((opened) => ({ done: opened.close() })).catch(() => undefined);
      const started = await Promise.race([closing, patience]);
      clearTimeout(timer);
      await started?.done;
    });
    return this.wait(opening);
  }

  /** Does `work` in a scope of its own, which is closed as soon as the work ends, and stops when this one does. */
  async within<T>(work: (inner: Scope) => Promise<T>): Promise<T> {
    const inner = new Scope();
    const stop = (reason: Error): void => inner.stop(reason);
    if (this.#reason) throw this.#reason;
    this.#waiters.add(stop);
    try {
      return await work(inner);
    } finally {
      this.#waiters.delete(stop);
      await inner.close();
    }
  }

  onClose(closer: () => unknown): void {
    this.#closers.push(closer);
  }

  /** Closes in reverse order, so nodes go before their brokers, and brokers before their backbone. */
  async close(): Promise<void> {
    this.stop(new EarshotError('closed', 'the run is over'));
    while (this.#closers.length > 0) await this.#closers.pop()?.();
  }
}
