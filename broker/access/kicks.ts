// Kicking: closing all of a user's nodes, on every broker.

import { invalid } from '../../base/arguments.js';
import { EarshotError, show } from '../../base/errors.js';
import { checkName, checkText } from '../../protocol/codec/text.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import type { Connection } from '../../transports/connection.js';
import type { BrokerContext } from '../context.js';
import type { Poll, Polls } from '../overlay/polls.js';
import { ExpiringMap } from '../state/expiring-map.js';

/** The nodes that have a session at this broker. */
export interface KickableNodes {
  list(): Peer[];
  /** Ends the node's session, if it has one, and returns the session's connection, if it has one. */
  end(nodeId: string): Connection | undefined;
}

/** A kicked node that was between connections is refused if it comes back within this time. */
const REMEMBER_MS = 600_000;

/** Closes a user's nodes on every broker. */
export class Kicks {
  readonly #context: BrokerContext;
  readonly #nodes: KickableNodes;
  readonly #kick: Poll<[user: string, reason: string], string[]>;
  readonly #kicked: Poll<[nodeIds: string[], reason: string], null>;
  readonly #reasons: ExpiringMap<string>;
  /** For each kick that waits for answers, the function that rejects it if the broker closes. */
  readonly #asking = new Set<() => void>();

  constructor(context: BrokerContext, polls: Polls, nodes: KickableNodes) {
    this.#context = context;
    this.#nodes = nodes;
    this.#reasons = new ExpiringMap(context.clock, REMEMBER_MS);
    this.#kick = polls.define('kick', ([user, reason], answer) => answer(this.#closeUser(user, reason)));
    this.#kicked = polls.define('kicked', ([nodeIds, reason]) => this.#closeNodes(nodeIds, reason));
  }

  /** Resolves with the number of nodes, once each broker has closed its own or fallen silent. */
  async kick(user: string, reason = 'it was kicked'): Promise<number> {
    checkName(user, 'user', DEFAULT_LIMITS);
    if (typeof reason !== 'string') throw invalid('reason', `expected a string, got ${show(reason)}`);
    checkText(reason, 'reason', DEFAULT_LIMITS);
    const own = this.#closeUser(user, reason);
    const [answers, absent] = await this.#ask(user, reason);
    const { log } = this.#context;
    const nodeIds = [...new Set([...own, ...answers.flat()])];
    // A node may be on its way from one broker to another.
    this.#closeNodes(nodeIds, reason);
    this.#kicked.tell([nodeIds, reason]);
    if (absent > 0) log.warn({ user, brokers: absent }, 'some brokers have not confirmed a kick');
    log.info({ user, nodes: nodeIds.length }, 'a user was kicked');
    return nodeIds.length;
  }

  /** Throws if the node has been kicked. */
  check(nodeId: string): void {
    const reason = this.#reasons.get(nodeId);
    if (reason !== undefined) throw new EarshotError('kicked', reason);
  }

  close(): void {
    this.#reasons.close();
    for (const abandon of this.#asking) abandon();
  }

  #ask(user: string, reason: string): Promise<[answers: string[][], absent: number]> {
    return new Promise((resolve, reject) => {
      const abandon = (): void => reject(new EarshotError('closed', 'the broker closed before the kick was confirmed'));
      this.#asking.add(abandon);
      this.#kick.ask([user, reason], (answers, absent) => {
        this.#asking.delete(abandon);
        resolve([answers, absent.length]);
      });
    });
  }

  #closeUser(user: string, reason: string): string[] {
    const nodeIds = this.#nodes.list().flatMap((peer) => (peer.user === user ? peer.nodeId : []));
    this.#closeNodes(nodeIds, reason);
    return nodeIds;
  }

  #closeNodes(nodeIds: readonly string[], reason: string): void {
    for (const nodeId of nodeIds) {
      this.#reasons.set(nodeId, reason);
      const connection = this.#nodes.end(nodeId);
      if (connection) this.#context.refusals.close(connection, { code: 'kicked', message: reason }, { node: nodeId });
    }
  }
}
