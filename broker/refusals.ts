import { ERROR_CODES, type ErrorCode } from '../protocol/errors.js';
import { DEFAULT_LIMITS } from '../protocol/limits.js';

const LIMIT_NAMED = /\blimits\.(\w+)/;
/** Counted from zero, so that the first of each shows as a rise. */
const USUAL = [...Object.keys(DEFAULT_LIMITS), 'malformed-frame', 'protocol-mismatch', 'unauthorized', 'forbidden'];

/** Counts what a broker refuses: by the name of the limit, or else by error code. No node can add a name. */
export class Refusals {
  readonly #counts = new Map(USUAL.map((reason) => [reason, 0]));

  /** Returns what it was counted as. */
  note({ code, message }: { readonly code: ErrorCode; readonly message: string }): string {
    const limit = code === 'limit-exceeded' ? LIMIT_NAMED.exec(message)?.[1] : undefined;
    const known = ERROR_CODES.find((each) => each === code) ?? 'other';
    const reason = limit !== undefined && Object.hasOwn(DEFAULT_LIMITS, limit) ? limit : known;
    this.#counts.set(reason, (this.#counts.get(reason) ?? 0) + 1);
    return reason;
  }

  stats(): Record<string, number> {
    return Object.fromEntries(this.#counts);
  }
}
