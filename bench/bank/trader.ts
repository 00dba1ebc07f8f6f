// A player of the bank test, who makes one request after another until it is told to stop.
import { connect, type View, type World } from '../../client-sdk/index.js';
import { type EngineChoice, enginesFor } from '../../tooling/engine-choice.js';
import type { Scope } from '../../tooling/scope.js';
import type { Ledger } from './accounts.js';
import type { Offer } from './game.js';

/** Of all players together. */
export interface Tally {
  trades: number;
  /** Trades for which a character had to be brought from another server. */
  across: number;
  saves: number;
  /** Requests that were not confirmed, by their error's code. */
  failures: Record<string, number>;
}

const SAVE_SHARE = 0.2;
const MOST_GOLD = 20;
const RETRY_MS = 50;
const RANGE = 100;

export class Trader {
  readonly user: string;
  readonly view: View;
  /** When the last trade that was confirmed was asked for. */
  tradedSinceMs = Number.NEGATIVE_INFINITY;
  readonly #world: World;
  #number = 0;

  private constructor(user: string, world: World) {
    this.user = user;
    this.#world = world;
    this.view = world.view({ follow: user, range: RANGE });
  }

  static async join(scope: Scope, urls: string[], user: string, engine: EngineChoice): Promise<Trader> {
    const node = await scope.open(connect(urls, { user, engines: enginesFor(engine) }));
    // Faults are meant to cause errors. A player that they leave unable to trade fails the run.
    node.on('error', () => {});
    return new Trader(user, await scope.step('a player to join', node.join('main')));
  }

  async play(
    scope: Scope,
    users: readonly string[],
    ledger: Ledger,
    tally: Tally,
    isOver: () => boolean,
  ): Promise<void> {
    const others = users.filter((user) => user !== this.user);
    while (!isOver()) {
      const [number, askedMs] = [++this.#number, performance.now()];
      try {
        // A write that is not awaited, so that the periodic saves run between the others.
        this.#world.send(this.user, 'walk', Math.random() * RANGE);
        if (Math.random() < SAVE_SHARE) {
          await this.#world.call(this.user, 'note', number);
          tally.saves++;
        } else {
          const to = others[Math.floor(Math.random() * others.length)];
          const offer: Offer = { number, to, gold: 1 + Math.floor(Math.random() * MOST_GOLD) };
          const isAcross = await this.#world.call(this.user, 'trade', offer);
          tally.trades++;
          tally.across += Number(isAcross);
          this.tradedSinceMs = askedMs;
        }
        ledger.confirm(this.user, number);
      } catch (error) {
        const { code = 'failed' } = error as { code?: string };
        tally.failures[code] = (tally.failures[code] ?? 0) + 1;
        await scope.sleep(RETRY_MS);
      }
    }
  }
}
