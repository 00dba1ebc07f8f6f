import { figure } from '../../tooling/table.js';
import { nameOf } from './results.js';
import type { Round } from './round.js';
import type { BenchEntry } from './server-adapter.js';

/** The loads that are tried, as shares of the first. */
const SHARES = [1, 0.75, 0.5, 0.35, 0.25];

/** The load at which some servers are compared. It is lowered until all of them keep up. */
export class CommonLoad {
  /** How many rounds have been run at the present load. */
  rounds = 0;
  readonly #first: readonly BenchEntry[];
  #lowered = 0;

  /** The entries have one number of players. The likeliest to fall behind is best put first. */
  constructor(entries: readonly BenchEntry[]) {
    this.#first = entries;
  }

  /** At the present load. */
  get entries(): BenchEntry[] {
    return this.#first.map((entry) => ({ ...entry, players: Math.round(entry.players * SHARES[this.#lowered]) }));
  }

  async measure(round: Round): Promise<void> {
    for (let behind = await this.#firstBehind(round); behind; behind = await this.#firstBehind(round)) {
      if (this.#lowered === SHARES.length - 1) break;
      this.#lowered++;
      this.rounds = 0;
      const [from, to] = [behind.players, this.entries[0].players].map((players) => figure(players));
      round.note(`${nameOf(behind)}, or its clients, fell behind with ${from} players; comparing with ${to} instead.`);
    }
    this.rounds++;
  }

  async #firstBehind(round: Round): Promise<BenchEntry | undefined> {
    for (const entry of this.entries) {
      await round.heat(entry);
      if (!round.results.of(entry).keptUp) return entry;
    }
    return undefined;
  }
}
