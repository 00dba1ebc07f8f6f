// Draining: moving all of a broker's nodes to its peers before it stops.

import { every, type Timer } from '../../base/clock.js';
import { Deferred } from '../../base/deferred.js';
import { Down } from '../../protocol/messages.js';
import type { BrokerContext } from '../context.js';
import type { Poll, Polls } from '../overlay/polls.js';
import { speaksVersion2 } from './node-info.js';
import type { Session } from './session.js';
import type { Sessions } from './sessions.js';

interface Destination {
  readonly url: string;
  nodes: number;
}

/** A drain first asks the peers for room, and then sends the nodes. It runs at most once. */
type DrainState =
  | { readonly name: 'idle' }
  | { readonly name: 'asking'; readonly outcome: Deferred }
  | { readonly name: 'sending'; readonly outcome: Deferred; readonly timer: Timer };

const STEP_MS = 10;
/** How many nodes may be on their way at once, so that no peer is swamped. */
const AT_ONCE = 16;
/** A node that has not arrived at another broker in this time is no longer waited for, and the next node is sent. */
const PATIENCE_MS = 3000;
/** A node is given this many brokers' URLs, in case it cannot reach the first. */
const URLS_PER_NODE = 3;

/** Empties a broker: sends its nodes to its peers a few at a time, each node to the peer that has the fewest nodes. */
export class BrokerDrain {
  readonly #context: BrokerContext;
  readonly #sessions: Sessions;
  readonly #poll: Poll<null, Destination | null>;
  #state: DrainState = { name: 'idle' };

  /**
   * `ownUrl` gives the URL to which draining peers may send their nodes. It is empty if unknown, and `undefined` if
   * this broker accepts no nodes.
   */
  constructor(context: BrokerContext, sessions: Sessions, polls: Polls, ownUrl: () => string | undefined) {
    this.#context = context;
    this.#sessions = sessions;
    this.#poll = polls.define('room', (_question, answer) => {
      const url = ownUrl();
      answer(url === undefined ? null : { url, nodes: sessions.size });
    });
  }

  /** Call it once the broker accepts no more nodes. */
  run(): Promise<void> {
    if (this.#state.name !== 'idle') return this.#state.outcome.promise;
    const outcome = new Deferred();
    this.#state = { name: 'asking', outcome };
    this.#poll.ask(null, (answers) => {
      const destinations = answers.filter((answer) => answer !== null);
      if (destinations.length > 0) this.#state = { name: 'sending', outcome, timer: this.#sendAll(destinations) };
      else {
        const nodes = this.#sessions.size;
        if (nodes > 0) this.#context.log.warn({ nodes }, 'there is no other broker to send nodes to');
        this.close();
      }
    });
    return outcome.promise;
  }

  close(): void {
    const state = this.#state;
    if (state.name === 'sending') state.timer.cancel();
    if (state.name !== 'idle') state.outcome.resolve();
  }

  #sendAll(destinations: Destination[]): Timer {
    const [context, sessions] = [this.#context, this.#sessions];
    // A node of the first protocol version cannot be told where to go.
    const waiting = [...sessions.values()].filter(({ node }) => speaksVersion2(node));
    const underWay = new Map<Session, number>();
    return every(context.clock, STEP_MS, () => {
      const now = context.clock.now();
      for (const [session, untilMs] of underWay) {
        if (!sessions.has(session) || now > untilMs) underWay.delete(session);
      }
      for (const session of waiting.splice(0, AT_ONCE - underWay.size)) {
        underWay.set(session, now + PATIENCE_MS);
        send(session, destinations);
      }
      if (underWay.size === 0) this.close();
    });
  }
}

function send(session: Session, destinations: Destination[]): void {
  destinations.sort((a, b) => a.nodes - b.nodes)[0].nodes++;
  const urls = destinations.flatMap(({ url }) => url || []).slice(0, URLS_PER_NODE);
  session.downlink.tell((out) => {
    out.byte(Down.Move).uint(urls.length);
    for (const url of urls) out.text(url);
  });
}
