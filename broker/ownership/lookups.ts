import { stateIdOf } from '../../protocol/pubsub/events.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import type { Poll } from '../overlay/polls.js';
import type { Edge } from '../sessions/sessions.js';

/** A state that a node held before it lost its broker, and has not been sent again. */
export type Missed = readonly [key: string, nodeId: string, serial: number];

type Verdict = LeaveReason | null;

/**
 * Finds out what became of such states. One that exists, and was not sent, is out of view; one whose publisher is
 * attached without it was destroyed. Of the rest nothing is said, since their publishers may be failing over too.
 */
export class Lookups {
  readonly #edge: Edge;
  readonly #poll: Poll<{ topic: string; missed: readonly Missed[] }, Verdict[]>;

  constructor(edge: Edge) {
    this.#edge = edge;
    this.#poll = edge.context.polls.define('whereabouts', ({ topic, missed }, answer) =>
      answer(missed.map((each) => this.#verdict(topic, each))),
    );
  }

  /** By the time of `done`, this broker has each of them that its summary asks for. */
  find(topic: string, missed: readonly Missed[], done: (verdicts: Verdict[]) => void): void {
    this.#poll.ask({ topic, missed }, (answers) =>
      done(
        missed.map((each, index) => {
          const verdicts = [this.#verdict(topic, each), ...answers.map((answer) => answer[index])];
          return verdicts.includes('out-of-view') ? 'out-of-view' : (verdicts.find(Boolean) ?? null);
        }),
      ),
    );
  }

  #verdict(topic: string, [key, nodeId, serial]: Missed): Verdict {
    const { context, sessions, tombstones } = this.#edge;
    const life = stateIdOf({ from: { nodeId, user: undefined }, serial });
    const row = context.table.find(topic, key);
    const publisher = sessions.get(nodeId);
    const isItself = row !== undefined && (row.life === life || row.term > 0);
    if (isItself)
      return row.isLocal && !row.isOrphan && sessions.get(row.from.nodeId)?.connection ? 'out-of-view' : null;
    if (publisher?.isSettled) return 'destroyed';
    const tombstone = tombstones.of(topic, key, life);
    return tombstone === 'destroyed' ? tombstone : null;
  }
}
