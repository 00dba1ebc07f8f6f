// In some games one player has more views and filters than its share of the tick pays for. It is served less often while
// faults strike, and must still agree with the model at rest. No other node's views or filters may be slowed.
import type { Participant } from './participant.js';
import { Player } from './player.js';

const VIEWS = 40;
const [FILTERS, CONDITIONS] = [100, 30];

export class GreedyPlayer extends Player {
  /** A node on the backbone has no share, and a poor link would still be carrying all this at rest. */
  override way = 'socket' as const;
  #hasFilters = false;

  override act(everyone: readonly Participant[]): void {
    super.act(everyone);
    for (let i = 0; i < 4 && this.views.checkers.length < VIEWS; i++) this.views.openAtRandom();
    if (this.#hasFilters) return;
    this.#hasFilters = true;
    for (let i = 0; i < FILTERS; i++) {
      const filter = Object.fromEntries(Array.from({ length: CONDITIONS }, (_, n) => [`a${n}`, { not: [i] }]));
      const subscribed = this.node.subscribe('noise', filter, () => {});
      void this.stage.tolerate(subscribed, `${this.name}'s filter`, ['closed']);
    }
  }

  protected override expects({ message }: Error): boolean {
    const [, work] = message.match(/slowing this node: the time that (?:its )?(\w+).* limits.maxTickShare/) ?? [];
    if (work) this.stage.count(`greedy players slowed: ${work}`);
    return work !== undefined;
  }
}
