// In some games two nodes send the game servers more than they can take at once. Their events wait in backlogs, and the
// nodes are slowed, while faults strike. The fourth promise must hold for the flood, and all the others for the game.

import { signToken } from '../../broker/index.js';
import type { Node } from '../../client-sdk/index.js';
import { DeliveryChecker } from '../../testing/conformance/delivery-checker.js';
import { type Dice, diceFrom } from '../../testing/conformance/dice.js';
import type { Participant } from './participant.js';
import { SECRET } from './setup.js';
import type { Stage } from './stage.js';

interface Listener {
  readonly checker: DeliveryChecker;
  /** Events with a higher number were published after its subscription came into force. */
  owedAfter: number;
}

export class Flood {
  readonly #dice: Dice;
  readonly #flooders: Node[] = [];
  readonly #listeners = new Map<Participant, Listener>();
  #lastNumber = 0;

  constructor(private readonly stage: Stage) {
    this.#dice = diceFrom(stage.setup.seed ^ 0xf100d);
  }

  async start(): Promise<void> {
    const { sim, setup } = this.stage;
    for (let i = 0; i < 2; i++) {
      const claims = { sub: `flooder ${i}`, exp: 4e9, earshot: { publish: [{ topic: 'flood' }] } };
      const token = setup.auth ? signToken(claims, SECRET) : undefined;
      const node = await sim.connect({ broker: this.#dice.below(sim.brokers.length), token });
      node.on('error', (error) => {
        if (/slowing this node/.test(error.message)) this.stage.count('flooders slowed');
        else this.stage.fail(`no unexpected error: ${error.code}`, `a flooder reported: ${error.message}`, {}, error);
      });
      this.#flooders.push(node);
    }
  }

  act(servers: readonly Participant[]): void {
    if (this.#flooders.length === 0) return;
    for (const server of servers) if (server.canAct && !this.#listeners.has(server)) this.#listen(server);
    for (const node of this.#flooders) if (this.#dice.chance(0.1)) this.#burst(node);
  }

  judgeAtRest(): void {
    for (const [{ isGone }, { checker }] of this.#listeners)
      if (!isGone) for (const violation of checker.missing(() => false)) this.stage.journal.report(violation);
  }

  close(): void {
    for (const node of this.#flooders) void this.stage.tolerate(node.close(), "a flooder's close", []);
  }

  #burst(node: Node): void {
    const bytes = this.#dice.of([3000, 30_000]);
    try {
      for (let left = 1 + this.#dice.below(10); left > 0; left--) {
        node.publish('flood', { n: this.#lastNumber + 1 }, new Uint8Array(bytes));
        const number = ++this.#lastNumber;
        for (const { checker, owedAfter } of this.#listeners.values())
          if (number > owedAfter) checker.expect(node.id, number);
      }
    } catch (error) {
      if (error.code !== 'limit-exceeded') throw error;
    }
  }

  #listen(server: Participant): void {
    const { stage } = this;
    const checker = new DeliveryChecker(`the flood at ${server.name}`, stage.journal);
    const listener = { checker, owedAfter: Number.POSITIVE_INFINITY };
    this.#listeners.set(server, listener);
    server.node.on('gap', () => checker.forgive());
    const subscribed = server.node.subscribe('flood', {}, ({ from, attrs }) => {
      const number = attrs.n as number;
      if (number <= listener.owedAfter) checker.expect(from.nodeId, number);
      checker.hear(from.nodeId, number);
      stage.count('flood events heard');
    });
    const owe = (): void => {
      listener.owedAfter = this.#lastNumber;
    };
    void stage.tolerate(subscribed.then(owe), `${server.name}'s subscription to the flood`, ['closed']);
  }
}
