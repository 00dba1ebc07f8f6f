// The entries of a summary that ask for a followed state which no node of this broker holds.
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import type { SummaryInput } from './bounded-summary.js';
import type { Share } from './summary.js';
import { Wants } from './summary-entries.js';

/** Which broker holds a key. */
export interface KeyHolder extends Share {
  /** `null` if none does, and `undefined` if any may. */
  readonly brokerId: string | null | undefined;
  /** Runs `task` once `brokerId` can be relied on, which may be at once. */
  whenKnown(task: () => void): void;
}

export interface KeyHolders {
  /** `changed` is called when the holder may be another. */
  follow(topic: string, key: string, changed: () => void): KeyHolder;
}

/** Asks the key's holder for the state, and until the holder's copy has come, also the broker that sent the present one. */
export class RemoteFollow implements Share {
  readonly #summary: SummaryInput;
  readonly #spec: WatchSpec;
  readonly #holder: KeyHolder;
  #origin: string | undefined;
  #shares: Share[] = [];

  constructor(summary: SummaryInput, holders: KeyHolders, spec: WatchSpec, key: string) {
    this.#summary = summary;
    this.#spec = spec;
    this.#holder = holders.follow(spec.topic, key, () => this.#ask());
    this.#ask();
  }

  setOrigin(brokerId: string | undefined): void {
    if (brokerId === this.#origin) return;
    this.#origin = brokerId;
    this.#ask();
  }

  whenKnown(task: () => void): void {
    this.#holder.whenKnown(task);
  }

  release(): void {
    for (const share of this.#shares.splice(0)) share.release();
    this.#holder.release();
  }

  #ask(): void {
    const { brokerId } = this.#holder;
    const peers =
      brokerId === undefined ? [undefined] : [brokerId, this.#origin].filter((id) => typeof id === 'string');
    const old = this.#shares;
    this.#shares = peers.map((to) => this.#summary.addExact(Wants.States, this.#spec, to));
    for (const share of old) share.release();
  }
}
