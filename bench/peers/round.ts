import type { Figures } from './clients.js';
import type { HeatRunner } from './heat-runner.js';
import type { EntryResults, Results } from './results.js';
import type { BenchEntry } from './server-adapter.js';

const TRIES = 2;

/** One pass over all that is measured, so that drift in the machine falls on every server alike. */
export class Round {
  readonly runner: HeatRunner;
  readonly results: Results;
  /** Tells the user of a change of plan. */
  readonly note: (text: string) => void;
  readonly #heats = new Map<EntryResults, Figures>();

  constructor(runner: HeatRunner, results: Results, note: (text: string) => void) {
    this.runner = runner;
    this.results = results;
    this.note = note;
  }

  /** Runs an entry once, however many suites want it. A heat whose clients were late is discarded and run again. */
  async heat(entry: BenchEntry, tries: number = TRIES): Promise<Figures> {
    const entryResults = this.results.of(entry);
    let figures = this.#heats.get(entryResults);
    if (figures) return figures;
    do {
      figures = await this.runner.heat(entry);
      (figures.clientsKeptUp ? entryResults.heats : entryResults.discarded).push(figures);
    } while (!figures.clientsKeptUp && --tries > 0);
    this.#heats.set(entryResults, figures);
    return figures;
  }
}
