import { Deferred } from '../../base/deferred.js';
import { EarshotError } from '../../base/errors.js';
import type { Holder, PubSub } from '../../protocol/pubsub/pubsub.js';

const LOST_REASONS = ['id-taken', 'superseded', 'forbidden', 'limit-exceeded'] as const;

/** Why a state or master is no longer this node's. */
export type LostReason = (typeof LOST_REASONS)[number];

/** Where a state or master stands with its key. */
export class Claim implements Holder {
  readonly #pubsub: PubSub;
  readonly #onEnded: (reason: LostReason | undefined) => boolean;
  /** Made only when asked for, since most objects never are. */
  #ready: Deferred | undefined;
  #outcome: 'pending' | 'granted' | EarshotError = 'pending';
  #endedBy: string | undefined;

  /** `onEnded` gets a reason if the key was lost or refused, and returns whether a listener heard of that. */
  constructor(pubsub: PubSub, onEnded: (reason: LostReason | undefined) => boolean) {
    this.#pubsub = pubsub;
    this.#onEnded = onEnded;
  }

  get ready(): Promise<void> {
    this.#ready ??= new Deferred();
    this.#settle();
    return this.#pubsub.clock.awaited(this.#ready.promise);
  }

  get isPending(): boolean {
    return this.#outcome === 'pending';
  }

  get isOver(): boolean {
    return this.#endedBy !== undefined;
  }

  checkHeld(action: string): void {
    if (this.#endedBy !== undefined) throw new EarshotError('closed', `cannot ${action}: ${this.#endedBy}`);
  }

  granted(): void {
    if (this.#outcome === 'pending') this.#outcome = 'granted';
    this.#settle();
  }

  lost(error: EarshotError): void {
    const isAwaited = this.#outcome === 'pending' && this.#ready !== undefined;
    const reason = LOST_REASONS.find((each) => each === error.code);
    if (this.#outcome === 'pending') this.#outcome = error;
    this.#endedBy = error.message;
    this.#settle();
    if (!this.#onEnded(reason) && reason && !isAwaited) this.#pubsub.report(error);
  }

  /** The holder has let go by itself. */
  release(how: string): void {
    this.#endedBy = how;
    this.granted();
    this.#onEnded(undefined);
  }

  #settle(): void {
    if (this.#outcome === 'granted') this.#ready?.resolve();
    else if (this.#outcome !== 'pending') this.#ready?.reject(this.#outcome);
  }
}
