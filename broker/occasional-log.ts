// Warnings of what may happen many times a second.
import type { BrokerContext } from './context.js';

const EVERY_MS = 10_000;

/** Logs each message at most once in ten seconds. Messages must be fixed texts, with all that varies in `details`. */
export class OccasionalLog {
  readonly #context: Pick<BrokerContext, 'clock' | 'log'>;
  readonly #loggedAtMs = new Map<string, number>();

  constructor(context: Pick<BrokerContext, 'clock' | 'log'>) {
    this.#context = context;
  }

  warn(details: object, message: string): void {
    const nowMs = this.#context.clock.now();
    if (nowMs - (this.#loggedAtMs.get(message) ?? Number.NEGATIVE_INFINITY) < EVERY_MS) return;
    this.#loggedAtMs.set(message, nowMs);
    this.#context.log.warn(details, message);
  }
}
