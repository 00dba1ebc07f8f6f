import type { Master, View, World } from '../../../client-sdk/index.js';
import type { Pose, Square } from '../../../tooling/bots/walker.js';
import { Drawing, FRAME_MS } from '../drawing.js';
import { SteadyWalker } from '../steady-walker.js';
import { CELL_SIZE, middleOf, type QuotaGame, VIEW_RANGE, valueAt } from './games.js';
import { UpdateRates } from './rates.js';

interface Player {
  readonly roamer: SteadyWalker;
  readonly master: Master;
  readonly view: View;
  readonly isMeasured: boolean;
}

export interface Census {
  players: number;
  flockers: number;
  otherCellsHz: number | null;
}

/** About this many of the players draw what they see, and time its updates, which costs more than playing. */
const MEASURED_PLAYERS = 5;

/** The players of a game, one on each of `worlds`. They come in the order of their numbers, and go in reverse. */
export class QuotaCrowd {
  readonly drawing = new Drawing(VIEW_RANGE);
  readonly rates: UpdateRates;
  readonly #game: QuotaGame;
  readonly #worlds: readonly World[];
  readonly #everywhere: Square;
  readonly #middle: Square;
  readonly #players: Player[] = [];
  readonly #truths = new Map<string, Pose>();
  #flockers = 0;
  #arrivals = 0;
  #frames = 0;

  constructor(game: QuotaGame, worlds: readonly World[], now: () => number) {
    const [first, end] = middleOf(game);
    this.rates = new UpdateRates(game.stepMs, now);
    this.#game = game;
    this.#worlds = worlds;
    this.#everywhere = [0, game.cells * CELL_SIZE];
    this.#middle = [first * CELL_SIZE, end * CELL_SIZE];
  }

  /** Plays one frame, at this share of the period. */
  play(at: number): void {
    const { present, flocking, stepMs } = this.#game;
    const players = this.#players;
    const wanted = Math.round(valueAt(present, at) * this.#worlds.length);
    this.#flockers = Math.round(valueAt(flocking, at) * wanted);
    const isStep = this.#frames++ % (stepMs / FRAME_MS) === 0;
    while (players.length > wanted) this.#leave(players.pop() as Player);
    while (players.length < wanted) players.push(this.#arrive(players.length));
    for (const [number, { roamer, master }] of players.entries()) {
      roamer.keepTo(number < this.#flockers ? this.#middle : this.#everywhere);
      roamer.walk(FRAME_MS);
      if (isStep) master.move({ x: roamer.x, y: roamer.y, heading: roamer.heading });
    }
    const truthOf = (id: string): Pose | undefined => this.#truths.get(id);
    for (const { roamer, view, isMeasured } of players) {
      if (!isMeasured) continue;
      this.rates.locate(view, roamer, truthOf);
      this.drawing.draw(view, roamer, truthOf);
    }
  }

  /** How things stand, and have gone since the last call. */
  census(): Census {
    return { players: this.#players.length, flockers: this.#flockers, otherCellsHz: this.rates.others.lapHz() };
  }

  #arrive(number: number): Player {
    const world = this.#worlds[number];
    const roamer = new SteadyWalker(++this.#arrivals, this.#everywhere);
    if (this.#game.isSteady) roamer.settle();
    const master = world.spawn({ id: `p${this.#arrivals}`, type: 'player', x: roamer.x, y: roamer.y });
    const view = world.view({ follow: master, range: VIEW_RANGE });
    const isMeasured = number % Math.ceil(this.#worlds.length / MEASURED_PLAYERS) === 0;
    this.#truths.set(master.id, roamer);
    if (isMeasured) {
      this.drawing.watch(view);
      this.rates.watch(view, master.id);
    }
    return { roamer, master, view, isMeasured };
  }

  #leave({ master, view }: Player): void {
    this.#truths.delete(master.id);
    master.destroy();
    // It fails only if the run has been stopped, which is reported already.
    view.close().catch(() => {});
  }
}
