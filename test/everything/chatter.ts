// One node's events: it publishes at random, and holds what it hears to the fourth promise.
import type { Node } from '../../client-sdk/index.js';
import { DeliveryChecker } from '../../testing/conformance/delivery-checker.js';
import type { Stage } from './stage.js';

const SIDE = 30;

export class Chatter {
  readonly checker: DeliveryChecker;
  readonly #range: [number, number];
  /** Events with a higher number were published after the subscription came into force. */
  #owedAfter = Number.POSITIVE_INFINITY;

  constructor(
    private readonly name: string,
    private readonly node: Node,
    private readonly stage: Stage,
  ) {
    this.checker = new DeliveryChecker(`${name}'s events`, stage.journal);
    this.#range = [-stage.dice.below(SIDE), stage.dice.below(SIDE)];
    node.on('gap', () => {
      stage.journal.note(`${name} heard gap`, { view: `${name}'s events` });
      stage.count('gaps');
      this.checker.forgive();
    });
  }

  async subscribe(): Promise<void> {
    await this.node.subscribe<number>('noise', { x: this.#range }, ({ from, attrs, data }) => {
      if (data <= this.#owedAfter && this.#wants(attrs.x as number)) this.checker.expect(from.nodeId, data);
      this.checker.hear(from.nodeId, data);
      this.stage.count('events heard');
    });
    this.#owedAfter = this.stage.lastNumber;
  }

  act(everyone: readonly Chatter[]): void {
    const { stage, node } = this;
    if (!stage.dice.chance(0.15)) return;
    const [x, number] = [stage.dice.below(2 * SIDE) - SIDE, ++stage.lastNumber];
    for (const other of everyone)
      if (number > other.#owedAfter && other.#wants(x)) other.checker.expect(node.id, number);
    stage.journal.note(`${this.name} published ${number}`, { objectId: `event ${number}` });
    node.publish('noise', { x }, number);
  }

  judgeAtRest(gone: readonly { readonly id: string }[]): void {
    for (const { id } of gone) this.checker.forgiveLastOf(id);
    for (const violation of this.checker.missing(() => false)) {
      const objectId = `event ${violation.what.match(/(\d+) never came/)[1]}`;
      this.stage.journal.report({ ...violation, objectId, view: `${this.name}'s events` });
    }
  }

  #wants(x: number): boolean {
    return x >= this.#range[0] && x <= this.#range[1];
  }
}
