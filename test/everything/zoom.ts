// One node's part in zooming. Game servers keep a crowd of plain states, large enough for an index to be cut and merged.
// Players look at it through a watch, and at the world through a view, both of which jump between sizes.
import type { Node, State, Watch } from '../../client-sdk/index.js';
import { type Dice, diceFrom } from '../../testing/conformance/dice.js';
import type { Stage } from './stage.js';
import type { Views } from './views.js';

const CROWD = 60;
const RANGES = [0, 0.001, 1, 6, 30, 200, 5000, 1e7];

export class Zoom {
  readonly #dice: Dice;
  readonly #crowd: { state: State; attrs: { x: number; y: number; team: number } }[] = [];
  #watch: Watch | undefined;
  #asked: { x: number; y: number; range: number; team?: number };

  constructor(
    private readonly name: string,
    private readonly node: Node,
    private readonly stage: Stage,
  ) {
    this.#dice = diceFrom(
      [...name].reduce((sum, letter) => 31 * sum + letter.charCodeAt(0), stage.setup.seed) % 2 ** 31,
    );
  }

  /** One game in three has zooms, since the crowd takes time. They would use up the small share that players have beside greed. */
  get #isOn(): boolean {
    return this.stage.setup.seed % 3 === 0 && !this.stage.setup.greed;
  }

  moveCrowd(): void {
    if (!this.#isOn) return;
    const [crowd, dice] = [this.#crowd, this.#dice];
    while (crowd.length < CROWD) {
      const attrs = this.#somewhere(dice.of([3, 100]));
      crowd.push({ attrs, state: this.node.state('noise', `${this.name}.${crowd.length}`, attrs) });
    }
    const spread = dice.of([0, 3, 100, 1e6]);
    for (const each of dice.chance(0.03) ? crowd : [dice.of(crowd)]) {
      each.attrs = this.#somewhere(spread);
      each.state.set(each.attrs);
    }
  }

  look(views: Views): void {
    const dice = this.#dice;
    if (!this.#isOn || (this.#watch && !dice.chance(0.1))) return;
    const { x, y, team } = this.#somewhere(dice.of([0, 3, 100]));
    const range = dice.of(RANGES);
    const filter = dice.chance(0.3) ? { team } : {};
    this.#asked = { x, y, range, ...filter };
    if (!this.#watch) this.#watch = this.node.watch('noise', filter, { x, y, range });
    else void this.stage.tolerate(this.#watch.update(filter, { x, y, range }), `${this.name}'s zoom`, ['closed']);
    views.zoom(dice.of(RANGES));
  }

  judgeAtRest(present: readonly Zoom[]): void {
    if (!this.#watch) return;
    const { x, y, range, team } = this.#asked;
    const shown = ({ key }, attrs) => `${key} at ${attrs.x},${attrs.y}`;
    const due = present
      .flatMap((each) => each.#crowd)
      .filter(({ attrs }) => Math.max(Math.abs(attrs.x - x), Math.abs(attrs.y - y)) <= range)
      .filter(({ attrs }) => team === undefined || attrs.team === team)
      .map(({ state, attrs }) => shown(state, attrs));
    const held = [...this.#watch.items.values()].map((item) => shown(item, item.attrs));
    const wrong = [...due.filter((each) => !held.includes(each)), ...held.filter((each) => !due.includes(each))];
    this.stage.count('states judged after zooms', due.length);
    if (wrong.length === 0) return;
    const what = `${this.name}'s watch of ${JSON.stringify(this.#asked)} is wrong about ${wrong.slice(0, 3).join('; ')}`;
    this.stage.fail('a watch holds what is in range, at any size', what);
  }

  #somewhere(spread: number) {
    const [x, y] = [0, 1].map(() => this.#dice.below(2 * spread + 1) - spread);
    return { x, y, team: this.#dice.below(2) };
  }
}
