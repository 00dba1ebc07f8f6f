// The following side: asks a key's home which broker holds the key, and hears of each later holder.

import type { Clock, Timer } from '../../../base/clock.js';
import { CoalescedTask } from '../../../base/coalesced-task.js';
import { addressOf, looksGenerated } from '../../../protocol/pubsub/keys.js';
import type { KeyHolder, KeyHolders } from '../../overlay/remote-follow.js';
import type { ClaimMessage } from './messages.js';

interface FollowedKey {
  readonly topic: string;
  readonly key: string;
  readonly listeners: Set<() => void>;
  home: string;
  holder: string | null;
  /** The tasks that wait for the home's first answer, which is `late` once they have run without it. */
  status:
    | { readonly name: 'asking'; readonly waiting: (() => void)[]; readonly timer: Timer }
    | { readonly name: 'late' | 'answered' };
}

/** A home that takes longer may be dead, or waiting for the members to agree. */
const PATIENCE_MS = 200;
/** An ordinary change of members is over by then. Homes grant nothing for longer than this, so no holder is missed. */
const DISAGREEMENT_MS = 1000;

const ANYWHERE: KeyHolder = { brokerId: undefined, whenKnown: (task) => task(), release() {} };

/**
 * The keys that this broker's watches follow, and that its own nodes do not hold. Any broker may be the holder of one
 * whose home is slow or, after brokers have come to disagree on the members, is not everyone's home.
 */
export class FollowedKeys implements KeyHolders {
  readonly #clock: Clock;
  readonly #homeOf: (topic: string, key: string) => string;
  readonly #send: (brokerId: string, message: ClaimMessage) => void;
  readonly #keys = new Map<string, FollowedKey>();
  readonly #distrust: CoalescedTask;
  #areHomesShared = true;

  constructor(
    clock: Clock,
    homeOf: (topic: string, key: string) => string,
    send: (brokerId: string, message: ClaimMessage) => void,
  ) {
    this.#clock = clock;
    this.#homeOf = homeOf;
    this.#send = send;
    this.#distrust = new CoalescedTask(clock, () => this.#setHomesShared(false));
  }

  get size(): number {
    return this.#keys.size;
  }

  follow(topic: string, key: string, changed: () => void): KeyHolder {
    // Such a key is claimed at its own node's broker, and no home hears of it.
    if (looksGenerated(key)) return ANYWHERE;
    const address = addressOf(topic, key);
    const followed = this.#keys.get(address) ?? this.#ask(address, topic, key);
    followed.listeners.add(changed);
    const brokerId = (): string | null | undefined =>
      this.#areHomesShared && followed.status.name !== 'late' ? followed.holder : undefined;
    return {
      get brokerId(): string | null | undefined {
        return brokerId();
      },
      whenKnown: (task) => void (followed.status.name === 'asking' ? followed.status.waiting.push(task) : task()),
      release: () => {
        if (!followed.listeners.delete(changed) || followed.listeners.size > 0) return;
        this.#keys.delete(address);
        this.#send(followed.home, { kind: 'unfollow', address });
        this.#setStatus(followed, 'answered');
      },
    };
  }

  hear(home: string, address: string, holder: string | null): void {
    const followed = this.#keys.get(address);
    if (followed?.home !== home) return;
    followed.holder = holder;
    this.#setStatus(followed, 'answered');
  }

  /** The members have changed, and those in `forgetful` have lost what they were told. */
  rehome(forgetful: readonly string[]): void {
    for (const [address, followed] of this.#keys) {
      const { topic, key, home } = followed;
      followed.home = this.#homeOf(topic, key);
      if (followed.home !== home) this.#send(home, { kind: 'unfollow', address });
      if (followed.home !== home || forgetful.includes(home)) this.#send(followed.home, { kind: 'follow', topic, key });
    }
  }

  /** Whether every peer is known to have the members that this broker has. */
  noteAgreement(isAgreed: boolean): void {
    if (!isAgreed) this.#distrust.after(DISAGREEMENT_MS);
    else {
      this.#distrust.cancel();
      this.#setHomesShared(true);
    }
  }

  close(): void {
    this.#distrust.cancel();
    for (const { status } of this.#keys.values()) if (status.name === 'asking') status.timer.cancel();
  }

  #ask(address: string, topic: string, key: string): FollowedKey {
    const timer = this.#clock.after(PATIENCE_MS, () => this.#setStatus(followed, 'late'));
    const status = { name: 'asking' as const, waiting: [], timer };
    const home = this.#homeOf(topic, key);
    const followed: FollowedKey = { topic, key, listeners: new Set(), home, holder: null, status };
    this.#keys.set(address, followed);
    this.#send(home, { kind: 'follow', topic, key });
    return followed;
  }

  #setStatus(followed: FollowedKey, name: 'late' | 'answered'): void {
    const { status } = followed;
    followed.status = { name };
    for (const changed of [...followed.listeners]) changed();
    if (status.name !== 'asking') return;
    status.timer.cancel();
    for (const task of status.waiting) task();
  }

  #setHomesShared(areShared: boolean): void {
    if (this.#areHomesShared === areShared) return;
    this.#areHomesShared = areShared;
    for (const { listeners } of this.#keys.values()) for (const changed of [...listeners]) changed();
  }
}
