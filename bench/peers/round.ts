import type { Figures } from './clients.js';
import type { Entry, ServerName } from './contender.js';
import type { Results, Standing } from './results.js';
import type { Track } from './track.js';

const TRIES = 2;

/** One pass over all that is measured, so that drift in the machine falls on every server alike. */
export class Round {
  readonly track: Track;
  readonly results: Results;
  readonly servers: readonly ServerName[];
  readonly #heats = new Map<Standing, Figures>();

  constructor(track: Track, results: Results, servers: readonly ServerName[]) {
    this.track = track;
    this.results = results;
    this.servers = servers;
  }

  /** Runs an entry once, however many suites want it. A heat whose clients were late is discarded and run again. */
  async heat(entry: Entry, tries: number = TRIES): Promise<Figures> {
    const standing = this.results.of(entry);
    let figures = this.#heats.get(standing);
    if (figures) return figures;
    do {
      figures = await this.track.heat(entry);
      (figures.clientsKeptUp ? standing.heats : standing.discarded).push(figures);
    } while (!figures.clientsKeptUp && --tries > 0);
    this.#heats.set(standing, figures);
    return figures;
  }
}
