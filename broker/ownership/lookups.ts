import { stateIdOf } from '../../protocol/pubsub/events.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import type { Poll, Polls } from '../overlay/polls.js';
import type { StateTable } from '../state/table.js';
import type { Tombstones } from '../state/tombstones.js';
import type { Publishers } from './publishers.js';
import { generationOfRow } from './rank.js';

/** A state that a node had in view before it lost its broker, and has not been sent again. */
export type MissedState = readonly [key: string, nodeId: string, serial: number];

/** Why the node should let such a state go, or `null` if nobody can say yet. */
type Finding = LeaveReason | null;

/**
 * Asks the cluster what became of states that a node misses. One that still has an owner, and was not sent, is out of view;
 * one whose publisher is connected without it was destroyed. Of the rest nothing is said, since their publishers may be
 * failing over too.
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

  /** By the time of `done`, this broker has each of the states that its summary asks for. */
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

  /** Why a key was removed lately, if this broker saw that. It asks no other. */
  tombstoneOf(topic: string, key: string): LeaveReason | undefined {
    return this.#tombstones.of(topic, key);
  }

  #findHere(topic: string, [key, nodeId, serial]: MissedState): Finding {
    const stateId = stateIdOf({ from: { nodeId, user: undefined }, serial });
    const row = this.#table.find(topic, key);
    if (row && (stateIdOf(row) === stateId || generationOfRow(row) > 0)) {
      const isOwnedHere = row.isLocal && !row.isOrphan && this.#publishers.get(row.from.nodeId)?.isConnected;
      return isOwnedHere ? 'out-of-view' : null;
    }
    if (this.#publishers.get(nodeId)?.isSettled) return 'destroyed';
    return this.#tombstones.of(topic, key, stateId) === 'destroyed' ? 'destroyed' : null;
  }
}
