// The states that the taker publishes for the devices of an ingest rule. The taker is the broker that turns the rule's
// reports into states.

import { hashText } from '../../base/hash.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import type { Change, LeaveReason } from '../../protocol/pubsub/records.js';
import type { Claimant, Ticket } from '../ownership/claims/claims.js';
import type { PublishingParts } from '../ownership/publishing-parts.js';
import type { Row } from '../state/row.js';
import type { IngestRule } from './rules.js';

/** A key's serial is the same at every broker, so that watchers see the same state when another broker takes over. */
const serialOf = hashText;

export type ClaimListener = (key: string, isGranted: boolean) => void;

/** The states of a rule's devices, from when this broker starts to take their reports until it stops. */
export class DeviceStates {
  /** To the cluster a rule is one node, and a broker that starts to take its reports is that node's new broker. */
  readonly incarnation: number;
  /** The peers that have been sent the reports which they had missed, each with the `upSinceMs` that it had then. */
  readonly caughtUp = new WeakMap<object, number>();
  readonly #publishing: PublishingParts;
  readonly #rule: IngestRule;
  readonly #onDecided: ClaimListener;
  readonly #held = new Map<string, { row: Row; ticket?: Ticket }>();
  readonly #undecided = new Set<string>();
  readonly #denied = new Set<string>();
  /** The keys that were undecided at the start, which another broker may have published before. */
  #inherited: string[] | undefined;
  readonly #claimant: Claimant = {
    granted: (row, epoch) => {
      this.#undecided.delete(row.key);
      this.#publishing.table.show(row, epoch);
      this.#onDecided(row.key, true);
    },
    denied: ({ key }) => {
      this.delete(key);
      this.#denied.add(key);
      this.#onDecided(key, false);
    },
    transferTokensSet: () => {},
  };

  constructor(publishing: PublishingParts, rule: IngestRule, incarnation: number, onDecided: ClaimListener) {
    this.#publishing = publishing;
    this.#rule = rule;
    this.incarnation = incarnation;
    this.#onDecided = onDecided;
  }

  isUndecided(key: string): boolean {
    return this.#undecided.has(key);
  }

  /** Whether the key had another holder when its device last reported. */
  isDenied(key: string): boolean {
    return this.#denied.has(key);
  }

  /** Shows the devices that are known at the start. */
  begin(changes: Iterable<readonly [key: string, change: Change]>): void {
    for (const [key, change] of changes) this.set(key, change);
    this.#inherited = [...this.#undecided];
  }

  /**
   * Returns the serials of the states exactly once: when all the states that it began with are shown, so that the
   * previous taker's copies can be removed.
   */
  takeArrival(): number[] | undefined {
    if (!this.#inherited || this.#inherited.some((key) => this.#undecided.has(key))) return undefined;
    this.#inherited = undefined;
    return Array.from(this.#held.values(), ({ row }) => row.serial);
  }

  set(key: string, change: Change): void {
    const { table, claims } = this.#publishing;
    const { topic, nodeId } = this.#rule;
    const known = this.#held.get(key)?.row;
    const row = known ?? table.create({ topic, key, from: { nodeId, user: undefined }, serial: serialOf(key) }, true);
    table.change(row, change, NO_LIMITS);
    if (known) return;
    const held: { row: Row; ticket?: Ticket } = { row };
    row.incarnation = this.incarnation;
    this.#held.set(key, held);
    this.#denied.delete(key);
    this.#undecided.add(key);
    held.ticket = claims.claim(row, false, {}, this.#claimant);
  }

  delete(key: string, reason: LeaveReason = 'unreachable'): void {
    this.#denied.delete(key);
    const held = this.#held.get(key);
    if (!held) return;
    this.#held.delete(key);
    this.#undecided.delete(key);
    this.#publishing.table.destroy(held.row, reason);
    if (held.ticket) this.#publishing.claims.release(held.ticket);
  }

  /** Stops publishing. The states stay visible until the next taker's copies replace them. */
  end(): void {
    for (const [key, { row }] of this.#held) {
      this.#publishing.succession.orphan(row);
      this.delete(key);
    }
  }
}
