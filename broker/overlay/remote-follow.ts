// The entries of a summary that ask for a followed state which another node than the watch's own holds.
import { looksGenerated } from '../../protocol/pubsub/keys.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import type { Row } from '../state/row.js';
import type { SummaryInput } from './bounded-summary.js';
import type { NodeDirectory } from './routing.js';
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

/** How a broker finds out where a state is. */
export interface Finders {
  readonly holders: KeyHolders;
  readonly nodes: NodeDirectory | undefined;
}

/**
 * Asks the key's holder for the state, and until the holder's copy has come, also the broker that sent the present one.
 * A home hears of a key that the SDK made up only when it is transferred. So all peers are asked until such a state is
 * found, and after that whichever broker its node moves to.
 */
export class RemoteFollow implements Share {
  readonly #summary: SummaryInput;
  readonly #spec: WatchSpec;
  readonly #holder: KeyHolder;
  readonly #nodes: NodeDirectory | undefined;
  readonly #isMadeUp: boolean;
  #row: Row | undefined;
  #destination: string | undefined;
  #stopListening: (() => void) | undefined;
  #shares: Share[] = [];

  constructor(summary: SummaryInput, { holders, nodes }: Finders, spec: WatchSpec, key: string, row: Row | undefined) {
    this.#summary = summary;
    this.#spec = spec;
    this.#nodes = nodes;
    this.#isMadeUp = looksGenerated(key);
    this.#holder = holders.follow(spec.topic, key, () => this.#ask());
    this.#take(row);
  }

  /** `row` is the copy of the state that this broker shows. */
  see(row: Row | undefined): void {
    if (row !== this.#row) this.#take(row);
  }

  whenKnown(task: () => void): void {
    this.#holder.whenKnown(task);
  }

  release(): void {
    for (const share of this.#shares.splice(0)) share.release();
    this.#stopListening?.();
    this.#holder.release();
  }

  #take(row: Row | undefined): void {
    const moved = (brokerId: string): void => {
      this.#destination = brokerId;
      this.#ask();
    };
    this.#stopListening?.();
    this.#stopListening = this.#isMadeUp && row ? this.#nodes?.onMove(row.from.nodeId, moved) : undefined;
    this.#row = row;
    this.#ask();
  }

  #ask(): void {
    const { brokerId } = this.#holder;
    const isAnywhere = brokerId === undefined || (this.#isMadeUp && !this.#stopListening);
    const known = [brokerId, this.#row?.origin?.id, this.#destination].filter((id) => typeof id === 'string');
    const old = this.#shares;
    this.#shares = (isAnywhere ? [undefined] : known).map((to) => this.#summary.addExact(Wants.States, this.#spec, to));
    for (const share of old) share.release();
  }
}
