// The renewal of a node's token before it expires.

import type { Clock, Timer } from '../../base/clock.js';
import { EXPIRED, type TokenVerdict, unauthorized, type VerifiedToken, type Verifier } from './verifier.js';

/** The node whose token it is. */
export interface TokenBearer {
  readonly user: string | undefined;
  /** Asks the node for a new token. */
  ask(): void;
  renewed(token: VerifiedToken): void;
  /** The node has offered a bad token. Its present token stays in force. */
  refused(denial: string): void;
  /** The node's token has expired, or its new grants cannot be applied, so its connection must close. */
  failed(cause: unknown): void;
}

/** While one offered token is being checked, only the latest of any further offers is kept. */
type RenewalState = { readonly name: 'idle' | 'closed' } | { readonly name: 'checking'; next: string | undefined };

/**
 * The node is first asked for a new token this long before the old one expires, or half way there if that is later. It
 * is asked again each time that half the remaining time has gone.
 */
const MOST_NOTICE_MS = 60_000;
const LEAST_NOTICE_MS = 100;
/** Tokens expire by the wall clock, which may step while a timer waits. */
const LONGEST_WAIT_MS = 30_000;

/**
 * Keeps one connection's token from expiring. The broker asks for the next token, so a node needs neither an accurate
 * clock nor a JWT parser.
 */
export class TokenRenewal {
  readonly #clock: Clock;
  readonly #verifier: Verifier;
  readonly #bearer: TokenBearer;
  #state: RenewalState = { name: 'idle' };
  #expiresAtMs: number;
  #timer: Timer | undefined;

  constructor(clock: Clock, verifier: Verifier, token: VerifiedToken, bearer: TokenBearer) {
    this.#clock = clock;
    this.#verifier = verifier;
    this.#bearer = bearer;
    this.#expiresAtMs = token.expiresAtMs;
    this.#schedule();
  }

  offer(token: string): void {
    if (this.#state.name === 'checking') this.#state.next = token;
    if (this.#state.name !== 'idle') return;
    this.#state = { name: 'checking', next: undefined };
    this.#verifier.verify(token, (verdict) => {
      const state = this.#state;
      if (state.name !== 'checking') return;
      this.#state = { name: 'idle' };
      try {
        this.#renew(verdict);
      } catch (error) {
        this.#bearer.failed(error);
      }
      if (state.next !== undefined) this.offer(state.next);
    });
  }

  close(): void {
    this.#state = { name: 'closed' };
    this.#timer?.cancel();
  }

  #renew(verdict: TokenVerdict): void {
    if ('refusal' in verdict || verdict.user !== this.#bearer.user) {
      const problem = 'refusal' in verdict ? verdict.refusal.message : 'its token is for another user';
      this.#bearer.refused(`the node's renewal was refused: ${problem}`);
      return;
    }
    this.#expiresAtMs = verdict.expiresAtMs;
    this.#schedule();
    this.#bearer.renewed(verdict);
  }

  #schedule(): void {
    const leftMs = this.#expiresAtMs - this.#clock.wallMs();
    const noticeMs = leftMs < 2 * LEAST_NOTICE_MS ? 0 : Math.min(leftMs / 2, MOST_NOTICE_MS);
    this.#timer?.cancel();
    const waitMs = Math.max(0, leftMs - noticeMs);
    this.#timer = this.#clock.after(Math.min(waitMs, LONGEST_WAIT_MS), () => {
      if (this.#clock.wallMs() >= this.#expiresAtMs) return this.#bearer.failed(unauthorized(EXPIRED));
      if (noticeMs > 0 && waitMs <= LONGEST_WAIT_MS) this.#bearer.ask();
      this.#schedule();
    });
  }
}
