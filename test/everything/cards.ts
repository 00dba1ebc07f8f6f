// One player's login. With `auth` it holds a card, watches everyone's, and now and then renews its token for other grants.
import { signToken } from '../../broker/index.js';
import type { Node, State, Watch } from '../../client-sdk/index.js';
import { type Dice, diceFrom } from '../../testing/conformance/dice.js';
import type { SimConnectOptions } from '../../testing/index.js';
import { playerGrants } from './grants.js';
import { SECRET } from './setup.js';
import type { Stage } from './stage.js';

export class Cards {
  readonly #dice: Dice;
  readonly #kind: 'token' | 'guest' | 'named' | 'nobody';
  /** The model: its card, and whether its latest token shows the hands of cards that are face up. */
  readonly #card = { isFaceUp: false, name: 0, hand: 0 };
  #seesHands = false;
  #renewals = 0;
  #node: Node;
  #state: State;
  #watch: Watch;

  constructor(
    private readonly name: string,
    private readonly stage: Stage,
  ) {
    this.#dice = diceFrom(stage.setup.seed * 1009 + Number(name.match(/\d+/)));
    if (stage.setup.auth) this.#kind = this.#dice.of(['token', 'token', 'guest'] as const);
    else this.#kind = stage.setup.seed % 7 === 0 ? 'named' : 'nobody';
  }

  get login(): SimConnectOptions {
    return {
      token: { token: () => signToken({ sub: this.name, exp: 4e9, earshot: playerGrants(this.#seesHands) }, SECRET) },
      guest: { guest: `the secret of ${this.name}` },
      named: { user: this.name },
      nobody: {},
    }[this.#kind];
  }

  start(node: Node): void {
    if (!this.stage.setup.auth || node.user === undefined) return;
    this.#node = node;
    this.#state = node.state('cards', node.user, { isFaceUp: false }, { name: 0, hand: 0, pin: `PIN of ${node.id}` });
    this.#watch = node.watch('cards');
  }

  act(): void {
    const [dice, card, { stage }] = [this.#dice, this.#card, this];
    if (!this.#node) return;
    if (dice.chance(0.2)) {
      if (dice.chance(0.4)) card.isFaceUp = !card.isFaceUp;
      if (dice.chance(0.7)) card[dice.of(['name', 'hand'])]++;
      this.#state.set({ isFaceUp: card.isFaceUp }, { name: card.name, hand: card.hand });
    }
    if (this.#kind !== 'token' || !dice.chance(0.05)) return;
    this.#seesHands = !this.#seesHands;
    this.#renewals++;
    stage.journal.note(`${this.name} renews its token, to see ${this.#seesHands ? '' : 'no '}hands`);
    void stage.tolerate(this.#node.renewToken(), `${this.name}'s renewal`, ['closed']).then(() => this.#renewals--);
  }

  checkFrame(text: string): void {
    for (const [, id] of text.matchAll(/PIN of ([\w-]{16})/g))
      if (id !== this.#node.id) this.stage.fail('no data goes past a grant', `${this.name} was sent the pin of ${id}`);
  }

  judgeAtRest(present: readonly Cards[]): void {
    const { stage } = this;
    if (!this.#node) return;
    if (this.#renewals > 0) stage.fail('every renewal ends', `${this.name} still waits for one`);
    const holders = present.filter((each) => each.#node);
    const expected = holders.map((each) => {
      const [{ isFaceUp, name, hand }, { user, id }] = [each.#card, each.#node];
      if (each === this) return [user, name, hand, `PIN of ${id}`];
      return [user, name, this.#seesHands && isFaceUp ? hand : undefined, undefined];
    });
    const seen = Array.from(this.#watch.items, ([key, { data }]) => [key, data.name, data.hand, data.pin]);
    const [want, have] = [expected, seen].map((cards) => JSON.stringify(cards.sort()));
    if (want !== have) stage.fail('a watch has the data that is granted', `${this.name} has ${have}, not ${want}`);
    stage.count('cards judged', holders.length);
  }
}
