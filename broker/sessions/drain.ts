import { every, type Timer } from '../../base/clock.js';
import { Deferred } from '../../base/deferred.js';
import { Down } from '../../protocol/messages.js';
import type { Poll } from '../overlay/polls.js';
import type { Session } from './session.js';
import type { Edge } from './sessions.js';

interface Destination {
  readonly url: string;
  nodes: number;
}

const STEP_MS = 10;
/** How many nodes may be on their way at once, so that no peer is swamped. */
const AT_ONCE = 16;
/** A node that has not arrived anywhere in this time makes room for the next, and is not waited for. */
const PATIENCE_MS = 3000;
/** A node is given other brokers too, in case the first is out of its reach. */
const URLS_PER_NODE = 3;

/** Empties a broker: sends its nodes to its peers a few at a time, each to the one that has fewest. */
export class Drain {
  readonly #edge: Edge;
  readonly #poll: Poll<null, Destination | null>;
  #outcome: Deferred | undefined;
  #timer: Timer | undefined;

  constructor(edge: Edge, publicUrl: () => string) {
    this.#edge = edge;
    this.#poll = edge.context.polls.define('room', (_question, answer) =>
      answer(edge.isAccepting ? { url: publicUrl(), nodes: edge.sessions.size } : null),
    );
  }

  run(): Promise<void> {
    if (this.#outcome) return this.#outcome.promise;
    const { context, sessions } = this.#edge;
    this.#outcome = new Deferred();
    this.#edge.isAccepting = false;
    this.#poll.ask(null, (answers) => {
      const destinations = answers.filter((answer) => answer !== null);
      if (destinations.length > 0) this.#sendAll(destinations);
      else {
        if (sessions.size > 0) context.log.warn({ nodes: sessions.size }, 'there is no other broker to send nodes to');
        this.close();
      }
    });
    return this.#outcome.promise;
  }

  close(): void {
    this.#timer?.cancel();
    this.#outcome?.resolve();
  }

  #sendAll(destinations: Destination[]): void {
    const { context, sessions } = this.#edge;
    // A node of the first protocol version cannot be told where to go.
    const waiting = [...sessions.values()].filter(({ version }) => version > 1);
    const underWay = new Map<Session, number>();
    this.#timer = every(context.clock, STEP_MS, () => {
      const now = context.clock.now();
      for (const [session, untilMs] of underWay) {
        if (sessions.get(session.peer.nodeId) !== session || now > untilMs) underWay.delete(session);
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
  session.tell((out) => {
    out.byte(Down.Move).uint(urls.length);
    for (const url of urls) out.text(url);
  });
}
