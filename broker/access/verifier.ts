// The checking of tokens, which are JWTs.

import { createSecretKey, type KeyObject } from 'node:crypto';
import { decodeProtectedHeader, errors, type JWTPayload, type JWTVerifyOptions, jwtVerify } from 'jose';
import { EarshotError } from '../../base/errors.js';
import { checkName } from '../../protocol/codec/text.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { KeySet, KeysUnavailable } from '../../transports/key-set.js';
import type { AuthOptions } from '../config/options.js';
import type { BrokerContext } from '../context.js';
import { takesTokens } from './auth-settings.js';
import { type CheckedGrants, isServer, parseGrants } from './grants.js';
import { checkNotGuest } from './guest-names.js';
import { checkAudience, grantsIn } from './provider-claims.js';

/** What a valid token says. */
export interface VerifiedToken {
  readonly user: string;
  readonly expiresAtMs: number;
  readonly rights: CheckedGrants;
  /** True if the node gets the limits of a game server. */
  readonly isServer: boolean;
  /** Equal for two tokens with the same grants. */
  readonly fingerprint: string;
}

/** The token, or why it is refused. A refusal that `isTemporary` is no fault of the token. */
export type TokenVerdict = VerifiedToken | { readonly refusal: EarshotError; readonly isTemporary: boolean };

const MAX_TOKEN_LENGTH = 1 << 16;
const LOG_EVERY_MS = 10_000;
export const EXPIRED = 'its token has expired';
const HMAC = ['HS256', 'HS384', 'HS512'];

export function unauthorized(problem: string): EarshotError {
  return new EarshotError('unauthorized', problem);
}

/** Checks tokens. Its refusals quote no part of the token, and never pass on an error of `jose`, which would carry the claims. */
export class Verifier {
  readonly #context: Pick<BrokerContext, 'clock' | 'log'>;
  readonly #auth: AuthOptions;
  readonly #secrets: readonly KeyObject[];
  readonly #keySet: KeySet | undefined;
  #loggedAt = Number.NEGATIVE_INFINITY;

  constructor(auth: AuthOptions, context: Pick<BrokerContext, 'clock' | 'log'>) {
    const { secrets = [], jwksUrl } = auth;
    this.#context = context;
    this.#auth = auth;
    this.#secrets = secrets.map((secret) => createSecretKey(secret, 'utf8'));
    this.#keySet = jwksUrl === undefined ? undefined : new KeySet(jwksUrl);
  }

  /** `done` is called later, never at once. */
  verify(token: string, done: (verdict: TokenVerdict) => void): void {
    const verdict = this.#check(token).catch((error) => this.#refusalFor(error));
    void (this.#context.clock.outside?.(verdict) ?? verdict).then(done);
  }

  close(): void {
    this.#keySet?.close();
  }

  async #check(token: string): Promise<VerifiedToken> {
    if (!takesTokens(this.#auth)) throw unauthorized('the broker takes only guests; pass a guest secret to connect');
    if (token === '')
      throw unauthorized(`it has no token; pass one${this.#auth.guests ? ', or a guest secret,' : ''} to connect`);
    if (token.length > MAX_TOKEN_LENGTH) throw unauthorized(`its token is longer than ${MAX_TOKEN_LENGTH} characters`);
    const claims = await this.#claimsOf(token);
    const { sub, exp } = claims;
    if (1000 * (exp as number) <= this.#context.clock.wallMs()) throw unauthorized(EXPIRED);
    checkAudience(claims, this.#auth);
    const { grants, path } = grantsIn(claims, this.#auth);
    const rights = parseGrants(grants, path, 'unauthorized');
    return {
      user: checkNotGuest(checkName(sub, "the token's sub", DEFAULT_LIMITS, 'unauthorized'), "the token's sub"),
      expiresAtMs: 1000 * (exp as number),
      rights,
      isServer: isServer(rights),
      fingerprint: JSON.stringify(grants),
    };
  }

  async #claimsOf(token: string): Promise<JWTPayload> {
    const { issuer, clockToleranceMs = 0 } = this.#auth;
    const nowMs = this.#context.clock.wallMs();
    const options: JWTVerifyOptions = {
      issuer: issuer === undefined ? issuer : [issuer].flat(),
      requiredClaims: ['sub', 'exp'],
      currentDate: new Date(nowMs),
      // jose drops the fraction of the second, and gives `exp` the same leeway, so that is checked again.
      clockTolerance: (clockToleranceMs + nowMs - 1000 * Math.floor(nowMs / 1000)) / 1000,
    };
    // A secret never checks a public-key signature, nor a public key an HMAC.
    const isHmac = HMAC.includes(decodeProtectedHeader(token).alg as string);
    if (isHmac || !this.#keySet) return byAnyKey(token, isHmac ? this.#secrets : [], options);
    try {
      return (await jwtVerify(token, this.#keySet.keyFor, options)).payload;
    } catch (error) {
      if (error instanceof errors.JWKSMultipleMatchingKeys) return byAnyKey(token, error, options);
      throw error;
    }
  }

  #refusalFor(error: unknown): TokenVerdict {
    if (!(error instanceof KeysUnavailable)) return { refusal: unauthorized(problemOf(error)), isTemporary: false };
    const { clock, log } = this.#context;
    if (clock.now() - this.#loggedAt >= LOG_EVERY_MS) {
      this.#loggedAt = clock.now();
      log.error({ reason: error.message }, 'the keys at auth.jwksUrl cannot be fetched');
    }
    return {
      refusal: unauthorized('its token cannot be checked, as the broker cannot fetch the keys'),
      isTemporary: true,
    };
  }
}

type Key = Parameters<typeof jwtVerify>[1] & object;

async function byAnyKey(
  token: string,
  keys: Iterable<KeyObject> | AsyncIterable<object>,
  options: JWTVerifyOptions,
): Promise<JWTPayload> {
  for await (const key of keys) {
    try {
      return (await jwtVerify(token, key as Key, options)).payload;
    } catch (error) {
      if (!(error instanceof errors.JWSSignatureVerificationFailed)) throw error;
    }
  }
  throw new errors.JWKSNoMatchingKey();
}

function problemOf(error: unknown): string {
  if (error instanceof EarshotError) return error.message;
  if (error instanceof errors.JWTExpired) return EXPIRED;
  if (error instanceof errors.JWTClaimValidationFailed) {
    const { claim, reason } = error;
    if (reason === 'missing') return `its token has no "${claim}" claim`;
    return claim === 'nbf'
      ? 'its token is not valid yet; if clocks differ, set auth.clockToleranceMs'
      : `its token has the wrong "${claim}" claim`;
  }
  const faults = [errors.JWKSNoMatchingKey, errors.JWSSignatureVerificationFailed, errors.JOSENotSupported];
  return faults.some((fault) => error instanceof fault)
    ? 'its token is not signed by a key that the broker trusts'
    : 'its token is not a JWT';
}
