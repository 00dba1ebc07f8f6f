import type { Clock, Timer } from '../../base/clock.js';
import { Denied, Down } from '../../protocol/messages.js';
import type { Session } from '../sessions/session.js';
import { EXPIRED, type TokenVerdict, unauthorized, type VerifiedToken, type Verifier } from './verifier.js';

/** The node is first asked this long before the end, or half way there; and then each time that half the rest is gone. */
const MOST_NOTICE_MS = 60_000;
const LEAST_NOTICE_MS = 100;
/** A timer cannot wait as long as a token may last. */
const LONGEST_WAIT_MS = 86_400_000;

/** How long one connection's token lasts. The broker asks for the next, so a node needs neither its clock nor a JWT parser. */
export class TokenRenewal {
  readonly #clock: Clock;
  readonly #verifier: Verifier;
  readonly #session: Session;
  readonly #onOver: (cause: unknown) => void;
  #expiresAtMs: number;
  #timer: Timer | undefined;
  /** The latest offer, which waits while an earlier one is being checked. */
  #next: string | undefined;
  #isChecking = false;
  #isClosed = false;

  constructor(
    clock: Clock,
    verifier: Verifier,
    session: Session,
    pass: VerifiedToken,
    onOver: (cause: unknown) => void,
  ) {
    this.#clock = clock;
    this.#verifier = verifier;
    this.#session = session;
    this.#onOver = onOver;
    this.#expiresAtMs = pass.expiresAtMs;
    this.#schedule();
  }

  offer(token: string): void {
    this.#next = this.#isChecking ? token : undefined;
    if (this.#isChecking) return;
    this.#isChecking = true;
    this.#verifier.verify(token, (verdict) => {
      this.#isChecking = false;
      if (this.#isClosed) return;
      try {
        this.#renew(verdict);
      } catch (error) {
        this.#onOver(error);
      }
      if (this.#next !== undefined && !this.#isClosed) this.offer(this.#next);
    });
  }

  close(): void {
    this.#isClosed = true;
    this.#timer?.cancel();
  }

  /** A token that is refused takes nothing from the one in force. */
  #renew(verdict: TokenVerdict): void {
    const session = this.#session;
    if ('refusal' in verdict || verdict.user !== session.peer.user) {
      const problem = 'refusal' in verdict ? verdict.refusal.message : 'its token is for another user';
      session.guard?.deny(Denied.Other, `the node's renewal was refused: ${problem}`, 0, 0, 'unauthorized');
      return;
    }
    this.#expiresAtMs = verdict.expiresAtMs;
    this.#schedule();
    session.grant(verdict);
  }

  #schedule(): void {
    const leftMs = this.#expiresAtMs - this.#clock.now();
    const noticeMs = leftMs < 2 * LEAST_NOTICE_MS ? 0 : Math.min(leftMs / 2, MOST_NOTICE_MS);
    this.#timer?.cancel();
    const waitMs = Math.max(0, leftMs - noticeMs);
    this.#timer = this.#clock.after(Math.min(waitMs, LONGEST_WAIT_MS), () => {
      if (this.#clock.now() >= this.#expiresAtMs) return this.#onOver(unauthorized(EXPIRED));
      if (noticeMs > 0 && waitMs <= LONGEST_WAIT_MS) this.#session.tell((out) => out.byte(Down.Renew));
      this.#schedule();
    });
  }
}
