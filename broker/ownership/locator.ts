// Finds the masters of a world's objects by id, wherever in the cluster they are.

import { looksGenerated } from '../../protocol/pubsub/keys.js';
import { type LocateAnswer, type LocateRequest, UNSETTLED } from '../../protocol/world/locations.js';
import { HISTORY, TYPE } from '../../protocol/world/object-attrs.js';
import { worldTopic } from '../../protocol/world/topics.js';
import type { Poll, PolledPeer, Polls } from '../overlay/polls.js';
import type { StateTable } from '../state/table.js';
import type { CachedAddresses } from './cached-addresses.js';
import type { Claims } from './claims/claims.js';
import { outranks, type Rank, rankOf } from './rank.js';

/** A master at one broker. */
interface Copy {
  readonly type: string;
  readonly owner: string;
  readonly serial: number;
  readonly history: string | null;
  readonly rank: Rank;
}

/** What one broker knows of an id: its own node's master; or whether the id is, or may be, held elsewhere. */
type Finding = Copy | boolean;

/**
 * A broker has only its own nodes' objects for certain, so every broker is asked. They answer at different moments, and
 * an object that is changing owner or broker may be missed by all. But its key's home never ceases to have a holder.
 */
export class Locator {
  readonly #table: StateTable;
  readonly #claims: Claims;
  readonly #cached: CachedAddresses;
  readonly #poll: Poll<LocateRequest, Finding[]>;

  constructor(table: StateTable, claims: Claims, cached: CachedAddresses, polls: Polls) {
    this.#cached = cached;
    this.#table = table;
    this.#claims = claims;
    this.#poll = polls.define('locate', (request, answer) => answer(this.#findHere(request)));
  }

  /** Objects of a type for which `mayKnow` is false count as missing. */
  find(request: LocateRequest, mayKnow: (type: string) => boolean, done: (answers: LocateAnswer[]) => void): void {
    this.#poll.ask(request, (fromPeers, absent) => {
      const all = [this.#findHere(request), ...fromPeers];
      done(
        request.ids.map((id, index) => {
          const findings = all.map((each) => each[index]);
          const best = bestOf(findings);
          if (!best) return findings.includes(true) || mayBeUnheard(id, absent) ? UNSETTLED : null;
          const { type, owner, serial, rank, history } = best;
          return mayKnow(type) ? [type, owner, serial, rank.lineage, rank.generation, history] : null;
        }),
      );
    });
  }

  #findHere({ world, isCaching, ids }: LocateRequest): Finding[] {
    const topic = worldTopic('objects', world);
    return ids.map((id) => {
      const row = this.#table.find(topic, id);
      if (!row?.isLocal || row.isOrphan) return row?.isOrphan === true || this.#claims.mayBeHeld(topic, id);
      if (isCaching) this.#cached.give(row);
      const history = row.get(HISTORY);
      return {
        type: String(row.get(TYPE)),
        owner: row.from.nodeId,
        serial: row.serial,
        history: typeof history === 'string' ? history : null,
        rank: rankOf(row),
      };
    });
  }
}

function bestOf(findings: readonly Finding[]): Copy | undefined {
  let best: Copy | undefined;
  for (const each of findings) if (typeof each === 'object' && (!best || outranks(each.rank, best.rank))) best = each;
  return best;
}

/**
 * Whether only brokers that have not answered might know of the id. An id that the SDK made up may be known to one
 * broker alone; any other is known to two.
 */
function mayBeUnheard(id: string, absent: readonly PolledPeer[]): boolean {
  return absent.length >= (looksGenerated(id) ? 1 : 2);
}
