// Fetches the public keys with which an identity provider's tokens are checked.
import { setTimeout as sleep } from 'node:timers/promises';
import { createRemoteJWKSet, customFetch, errors, type JWTVerifyGetKey } from 'jose';

/** However many tokens name unknown keys, the server is asked no more often than this. */
const COOLDOWN_MS = 1000;
/** A key that has been withdrawn is trusted for this long at most. */
const MAX_AGE_MS = 300_000;
const TIMEOUT_MS = 5000;

/** The keys cannot be fetched for now, so the token may still be a good one. */
export class KeysUnavailable extends Error {}

/** The public keys at a JWKS URL, fetched when they are first needed and again when a token names a new one. */
export class KeySet {
  readonly #remote: ReturnType<typeof createRemoteJWKSet>;
  readonly #closed = new AbortController();
  #fetching: AbortController | undefined;
  #cooledDown: Promise<unknown> = Promise.resolve();

  constructor(url: string) {
    this.#remote = createRemoteJWKSet(new URL(url), {
      cooldownDuration: 0,
      cacheMaxAge: MAX_AGE_MS,
      timeoutDuration: TIMEOUT_MS,
      headers: { connection: 'close' },
      // jose's own cooldown would refuse a new key meanwhile. Here the one fetch is delayed, and all tokens wait for it.
      [customFetch]: async (href, options) => {
        await this.#cooledDown;
        this.#closed.signal.throwIfAborted();
        this.#cooledDown = sleep(COOLDOWN_MS, undefined, { signal: this.#closed.signal }).catch(() => {});
        const fetching = new AbortController();
        this.#fetching = fetching;
        options.signal.addEventListener('abort', () => fetching.abort(options.signal.reason));
        return fetch(href, { ...options, signal: fetching.signal });
      },
    });
  }

  readonly keyFor: JWTVerifyGetKey = async (header, token) => {
    try {
      return await this.#remote(header, token);
    } catch (error) {
      const faults = [errors.JWKSNoMatchingKey, errors.JWKSMultipleMatchingKeys, errors.JOSENotSupported];
      if (faults.some((fault) => error instanceof fault)) throw error;
      // Only a code is passed on, since a message may quote the URL, and that may hold a key.
      const { cause, code, name } = error as Error & { code?: string; cause?: { code?: string } };
      throw new KeysUnavailable(error instanceof errors.JOSEError ? error.message : (cause?.code ?? code ?? name));
    }
  };

  close(): void {
    this.#closed.abort();
    this.#fetching?.abort();
  }
}
