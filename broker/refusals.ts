// The counting and logging of everything that a broker refuses.

import type { Logger } from 'pino';
import type { Clock } from '../base/clock.js';
import { ERROR_CODES, type ErrorCode } from '../base/errors.js';
import { Writer } from '../protocol/codec/bytes.js';
import { DEFAULT_LIMITS } from '../protocol/limits.js';
import { Down } from '../protocol/messages.js';
import type { Connection } from '../transports/connection.js';

interface Refusal {
  readonly code: ErrorCode;
  readonly message: string;
}

const LIMIT_NAMED = /\blimits\.(\w+)/;
/**
 * These reasons are reported from the start, at zero, so that the first refusal for each shows as a rise in the
 * metrics.
 */
const USUAL = [
  ...Object.keys(DEFAULT_LIMITS).filter((name) => name.startsWith('max')),
  ...['malformed-frame', 'protocol-mismatch', 'unauthorized', 'forbidden'],
];
/** At most this many lines are logged for each reason in one window of time. Otherwise a node could fill the disk. */
const LINES_PER_WINDOW = 10;
const WINDOW_MS = 10_000;

/** Counts and logs what a broker refuses: by the name of the limit, or else by error code. The names are a fixed set. */
export class Refusals {
  readonly #clock: Clock;
  readonly #log: Logger;
  readonly #counts = new Map(USUAL.map((reason) => [reason, 0]));
  readonly #windows = new Map<string, { untilMs: number; count: number }>();

  constructor(clock: Clock, log: Logger) {
    this.#clock = clock;
    this.#log = log;
  }

  /**
   * Counts a refusal, and logs it too if `details` are given. It is logged as an error if they have an `err`, which
   * marks a fault of the broker's own.
   */
  note({ code, message }: Refusal, details?: Readonly<Record<string, unknown>>, outcome = 'refused'): void {
    const limit = code === 'limit-exceeded' ? LIMIT_NAMED.exec(message)?.[1] : undefined;
    const known = ERROR_CODES.find((each) => each === code) ?? 'other';
    const reason = limit !== undefined && Object.hasOwn(DEFAULT_LIMITS, limit) ? limit : known;
    this.#counts.set(reason, (this.#counts.get(reason) ?? 0) + 1);
    if (!details) return;
    const level = details.err === undefined ? 'warn' : 'error';
    const unlogged = this.#admit(`${level} ${reason}`);
    if (unlogged !== false) this.#log[level]({ ...details, code, unlogged }, `${outcome}: ${message}`);
  }

  /** Notes the refusal, tells the node, and hangs up. */
  close(connection: Connection, refusal: Refusal, details: Readonly<Record<string, unknown>>): void {
    this.note(refusal, details, 'closing a connection');
    connection.send(new Writer().byte(Down.Refused).text(refusal.code).text(refusal.message).written());
    connection.close();
  }

  stats(): Record<string, number> {
    return Object.fromEntries(this.#counts);
  }

  /**
   * Returns false if the line must be left out of the log. Otherwise returns how many lines were left out before it, if
   * any were.
   */
  #admit(kind: string): number | undefined | false {
    const [nowMs, window] = [this.#clock.now(), this.#windows.get(kind)];
    if (window && nowMs < window.untilMs) return ++window.count <= LINES_PER_WINDOW && undefined;
    this.#windows.set(kind, { untilMs: nowMs + WINDOW_MS, count: 1 });
    return window && window.count > LINES_PER_WINDOW ? window.count - LINES_PER_WINDOW : undefined;
  }
}
