// Earshot's one error class, its codes, and how messages show a value.
/** Stable names for what can go wrong; `docs/errors.md` explains each. */
export const ERROR_CODES = [
  'invalid-argument',
  'invalid-filter',
  'invalid-config',
  'invalid-map',
  'invalid-trace',
  'not-supported',
  'limit-exceeded',
  'unauthorized',
  'forbidden',
  'kicked',
  'id-taken',
  'superseded',
  'closed',
  'unreachable',
  'backbone-unreachable',
  'port-in-use',
  'listen-failed',
  'config-mismatch',
  'protocol-mismatch',
  'malformed-frame',
  'not-found',
  'no-handler',
  'handler-failed',
  'listener-failed',
  'outcome-unknown',
  'refused',
  'no-host',
  'store-unavailable',
  'store-full',
] as const;

/** One of Earshot's own codes, or the `code` of an error that a call's handler threw. */
export type ErrorCode = (typeof ERROR_CODES)[number] | (string & {});

/** Every failure that Earshot reports. Branch on `code`; the message is for people. */
export class EarshotError extends Error {
  override readonly name = 'EarshotError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** A value as an error message shows it: quoted, on one line, and short. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}...` : value);
  if (Array.isArray(value)) {
    const isShort = value.length <= 4 && !value.some(Array.isArray);
    return isShort ? `[${value.map(show).join(', ')}]` : `a list of ${value.length}`;
  }
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return String(value);
  const kind: unknown = Object.getPrototypeOf(value)?.constructor?.name;
  return typeof kind === 'string' && kind !== 'Object' ? `a ${kind}` : 'an object';
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  // Not `instanceof Error`, which is false for an error of another realm.
  const { message, code, name } = Object(thrown) as Record<string, unknown>;
  if (typeof message === 'string') return message || String(code ?? name);
  return typeof thrown === 'string' ? thrown : show(thrown);
}
