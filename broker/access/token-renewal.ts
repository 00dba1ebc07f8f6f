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
  /**
   * The wall clock has jumped past the token's expiry, as after a sleep, so the node has had no chance to renew. Its
   * connection must close with no refusal, and it may come back with a new token.
   */
  lapsed(): void;
}

/** Is told why an offered token was refused, or nothing once it is in force. */
type Answer = (denial?: string) => void;

interface Offer {
  readonly token: string;
  readonly answers: Answer[];
}

/** While one offered token is being checked, only the latest of any further offers is kept, and it answers for them all. */
type RenewalState = { readonly name: 'idle' | 'closed' } | { readonly name: 'checking'; next: Offer | undefined };

/**
 * The node is first asked for a new token this long before the old one expires, or half way there if that is later. It
 * is asked again each time that half the remaining time has gone.
 */
const MOST_NOTICE_MS = 60_000;
const LEAST_NOTICE_MS = 100;
/** A timer cannot wait for months. */
const LONGEST_WAIT_MS = 86_400_000;
/** The wall clock has stepped once it has gained or lost this much on the clock that timers run by. */
const STEP_MS = 50;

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
  /** The wall clock less the monotonic one, when the timer was set. */
  #offsetMs = 0;

  constructor(clock: Clock, verifier: Verifier, token: VerifiedToken, bearer: TokenBearer) {
    this.#clock = clock;
    this.#verifier = verifier;
    this.#bearer = bearer;
    this.#expiresAtMs = token.expiresAtMs;
    this.#schedule();
  }

  /** With no `answer`, a refusal goes to the bearer. */
  offer(token: string, answer?: Answer): void {
    const state = this.#state;
    const answers = (state.name === 'checking' && state.next?.answers) || [];
    if (answer) answers.push(answer);
    if (state.name === 'checking') state.next = { token, answers };
    else this.#check({ token, answers });
  }

  /**
   * Tokens expire by the wall clock, which jumps when the machine wakes or is set, while timers go on as if nothing had
   * happened. Call this often. Returns whether it has stepped.
   */
  readWallClock(): boolean {
    const wallMs = this.#clock.wallMs();
    if (Math.abs(wallMs - this.#clock.now() - this.#offsetMs) < STEP_MS) return false;
    const leftMs = this.#expiresAtMs - wallMs;
    if (leftMs <= 0) this.#bearer.lapsed();
    else {
      if (leftMs <= MOST_NOTICE_MS) this.#bearer.ask();
      this.#schedule();
    }
    return true;
  }

  close(): void {
    this.#state = { name: 'closed' };
    this.#timer?.cancel();
  }

  #check({ token, answers }: Offer): void {
    if (this.#state.name !== 'idle') return;
    this.#state = { name: 'checking', next: undefined };
    this.#verifier.verify(token, (verdict) => {
      const state = this.#state;
      if (state.name !== 'checking') return;
      this.#state = { name: 'idle' };
      try {
        this.#renew(verdict, answers);
      } catch (error) {
        this.#bearer.failed(error);
      }
      if (state.next) this.#check(state.next);
    });
  }

  #renew(verdict: TokenVerdict, answers: readonly Answer[]): void {
    if ('refusal' in verdict || verdict.user !== this.#bearer.user) {
      const problem = 'refusal' in verdict ? verdict.refusal.message : 'its token is for another user';
      const denial = `the node's renewal was refused: ${problem}`;
      if (answers.length === 0) this.#bearer.refused(denial);
      for (const answer of answers) answer(denial);
      return;
    }
    this.#expiresAtMs = verdict.expiresAtMs;
    this.#schedule();
    this.#bearer.renewed(verdict);
    for (const answer of answers) answer();
  }

  #schedule(): void {
    const leftMs = this.#expiresAtMs - this.#clock.wallMs();
    const noticeMs = leftMs < 2 * LEAST_NOTICE_MS ? 0 : Math.min(leftMs / 2, MOST_NOTICE_MS);
    this.#offsetMs = this.#clock.wallMs() - this.#clock.now();
    this.#timer?.cancel();
    const waitMs = Math.max(0, leftMs - noticeMs);
    this.#timer = this.#clock.after(Math.min(waitMs, LONGEST_WAIT_MS), () => {
      if (this.readWallClock()) return;
      if (this.#clock.wallMs() >= this.#expiresAtMs) return this.#bearer.failed(unauthorized(EXPIRED));
      if (noticeMs > 0 && waitMs <= LONGEST_WAIT_MS) this.#bearer.ask();
      this.#schedule();
    });
  }
}
