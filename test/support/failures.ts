import { EarshotError } from '../../client-sdk/index.js';

/** `code: message`, so that one assertion pins both. Anything but an EarshotError fails the test. */
export function described(error: unknown): string {
  if (!(error instanceof EarshotError)) throw new Error(`expected an EarshotError, got ${error}`, { cause: error });
  return `${error.code}: ${error.message}`;
}

/** What `action` throws at the call itself. */
export function thrownBy(action: () => unknown): string {
  try {
    action();
  } catch (error) {
    return described(error);
  }
  return 'nothing was thrown';
}

export function rejectionOf(promise: Promise<unknown>): Promise<string> {
  return promise.then(() => 'nothing was rejected', described);
}

/** Passes what the types forbid, as a JavaScript caller can. */
export function untyped(value: unknown): never {
  return value as never;
}
