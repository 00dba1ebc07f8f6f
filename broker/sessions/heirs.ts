import type { BrokerContext } from '../context.js';
import type { Poll } from '../overlay/polls.js';
import type { Row } from '../state/row.js';

type Inheritance = readonly [topic: string, key: string, line: string, term: number];

/** Tells every broker when a state has changed hands, so that those which are not sent the new copy let go of the old. */
export class Heirs {
  readonly #context: BrokerContext;
  readonly #poll: Poll<Inheritance, null>;

  constructor(context: BrokerContext) {
    this.#context = context;
    this.#poll = context.polls.define('heir', (inheritance) => context.succession.stateMoved(...inheritance));
  }

  announce({ topic, key, line, term }: Row): void {
    if (term === 0) return;
    this.#context.succession.stateMoved(topic, key, line, term);
    this.#poll.tell([topic, key, line, term]);
  }
}
