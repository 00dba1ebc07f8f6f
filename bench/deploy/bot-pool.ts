import { STEP_MS } from '../../tooling/bots/load.js';
import { joinInBatches } from '../../tooling/bots/players.js';
import type { Nodes } from '../../tooling/nodes.js';
import type { Progress } from '../../tooling/progress.js';
import type { Scope } from '../../tooling/scope.js';
import { Bot, BotTally } from './bot.js';

const WATCHERS = 20;

export interface InputAudit {
  readonly sent: number;
  readonly ran: number;
  readonly outOfTurn: number;
}

/** All the bots of a run. */
export class BotPool {
  readonly bots: Bot[] = [];
  readonly #scope: Scope;
  #tally = new BotTally();

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  /** Resolves once each has its avatar. */
  async join(nodes: Nodes, count: number, progress: Progress): Promise<void> {
    const join = async (number: number): Promise<Bot> => {
      const bot = new Bot(await nodes.join(number), number < WATCHERS, () => this.#tally);
      while (!bot.own) await this.#scope.sleep(STEP_MS / 4);
      return bot;
    };
    this.bots.push(...(await joinInBatches(this.#scope, 'players to get their avatars', count, join, progress)));
  }

  /** What has been seen since it was last called. */
  takeTally(): BotTally {
    const tally = this.#tally;
    this.#tally = new BotTally();
    return tally;
  }

  async audit(): Promise<InputAudit> {
    const accounts = await this.#scope.step('the accounts', Promise.all(this.bots.map((bot) => bot.account())));
    const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
    return {
      sent: sum(this.bots.map(({ sent }) => sent)),
      ran: sum(accounts.map(({ ran }) => ran)),
      outOfTurn: sum(accounts.map(({ outOfTurn }) => outOfTurn)),
    };
  }
}
