// Lookups: finding out what became of the states that a node misses after an outage.

import { stateIdOf } from '../../protocol/pubsub/events.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import type { Poll, Polls } from '../overlay/polls.js';
import type { StateTable } from '../state/table.js';
import type { Tombstones } from '../state/tombstones.js';
import type { Publishers } from './publishers.js';
import { generationOfRow } from './rank.js';

/** A state that a node had in view before it lost its broker, and has not been sent again. */
export type MissedState = readonly [key: string, nodeId: string, serial: number];

/** The reason why the node should drop a missed state, or `null` if no broker can say yet. */
type Finding = LeaveReason | null;

/**
 * Asks the cluster what became of states that a node misses. A state that still has an owner, but was not sent, is out
 * of view. A state whose publisher is connected and no longer has it was destroyed. For any other state there is no
 * finding, since its publisher may be failing over too.
 */
export class Lookups {
  readonly #table: StateTable;
  readonly #tombstones: Tombstones;
  readonly #publishers: Publishers;
  readonly #poll: Poll<{ topic: string; missed: readonly MissedState[] }, Finding[]>;

  constructor(table: StateTable, tombstones: Tombstones, publishers: Publishers, polls: Polls) {
    this.#table = table;
    this.#tombstones = tombstones;
    this.#publishers = publishers;
    this.#poll = polls.define('whereabouts', ({ topic, missed }, answer) =>
      answer(missed.map((each) => this.#findHere(topic, each))),
    );
  }

  /**
   * Asks every broker about the missed states. When `done` is called, this broker has received each of them that its
   * summary asks for.
   */
  find(topic: string, missed: readonly MissedState[], done: (findings: Finding[]) => void): void {
    this.#poll.ask({ topic, missed }, (answers) =>
      done(
        missed.map((each, index) => {
          const findings = [this.#findHere(topic, each), ...answers.map((answer) => answer[index])];
          return findings.includes('out-of-view') ? 'out-of-view' : (findings.find(Boolean) ?? null);
        }),
      ),
    );
  }

  /** Why a key was removed lately, if this broker saw the removal. No other broker is asked. */
  tombstoneOf(topic: string, key: string): LeaveReason | undefined {
    return this.#tombstones.of(topic, key);
  }

  #findHere(topic: string, [key, nodeId, serial]: MissedState): Finding {
    const stateId = stateIdOf({ from: { nodeId }, serial });
    const row = this.#table.find(topic, key);
    if (row && (stateIdOf(row) === stateId || generationOfRow(row) > 0)) {
      const isOwnedHere = row.isLocal && !row.isOrphan && this.#publishers.get(row.from.nodeId)?.isConnected;
      return isOwnedHere ? 'out-of-view' : null;
    }
    if (this.#publishers.get(nodeId)?.isSettled) return 'destroyed';
    return this.#tombstones.of(topic, key, stateId) === 'destroyed' ? 'destroyed' : null;
  }
}
