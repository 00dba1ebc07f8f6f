import { EarshotError } from '../../base/errors.js';
import type { Replica, World } from '../../client-sdk/index.js';
import type { EngineName } from '../../engines/registry.js';
import { mapFromPolygons, type PolygonMap } from '../../maps/prepare.js';
import { createSim, type Sim } from '../../testing/index.js';
import { seededRandom } from '../../testing/random.js';
import type { Scope } from '../../tooling/scope.js';
import { type Counts, countsBetween, countsOf } from '../counts.js';
import { MOVE_MS, move, PLAYERS_PER_HOLDER, type Point, SIDE, Town } from './town.js';

export interface TownPlan {
  readonly engine: EngineName;
  readonly brokers: number;
  /** About how many triangles the map is cut into. */
  readonly tiles: number;
  readonly walls: PolygonMap['walls'];
  readonly range: number;
  readonly bodyBytes: number;
  /** Where each player starts. Every tenth player's node holds masters too. */
  readonly starts: readonly Point[];
  readonly items: number;
  /** The players' moves are spread evenly over this much of each second. */
  readonly spreadMs: number;
}

export interface Second {
  readonly moves: number;
  readonly counts: Counts;
}

/** The tiles are halves of squares, so their number is twice a square number. This gives the nearest to `tiles`. */
function maxTileSizeFor(tiles: number): number {
  return Math.SQRT2 * (Math.ceil(SIDE / Math.round(Math.sqrt(tiles / 2))) + 0.5);
}

/** A town on virtual time. The same plan and the same moves give the same counts. */
export class SimulatedTown {
  /** How many triangles the map has in fact. */
  readonly tiles: number;
  readonly #scope: Scope;
  readonly #plan: TownPlan;
  readonly #sim: Sim;
  readonly #town: Town;
  readonly #random = seededRandom(1);
  readonly #avatars: Replica[] = [];

  private constructor(scope: Scope, plan: TownPlan) {
    const { engine, brokers, walls } = plan;
    const [map, maxTileSize] = [{ width: SIDE, height: SIDE, walls }, maxTileSizeFor(plan.tiles)];
    this.tiles = mapFromPolygons(map, { maxTileSize }).report.tiles;
    this.#scope = scope;
    this.#plan = plan;
    this.#sim = createSim({ brokers, world: { engine, map, maxTileSize } });
    this.#town = new Town(plan.range, plan.bodyBytes);
  }

  /** Resolves once everyone has joined, and nothing is under way. */
  static async open(scope: Scope, plan: TownPlan): Promise<SimulatedTown> {
    const town = new SimulatedTown(scope, plan);
    await scope.wait(town.#populate());
    return town;
  }

  /** Plays one second, in which each player moves to where `next` says, if anywhere. */
  async play(next: (player: number) => Point | undefined): Promise<Second> {
    const [startMs, before] = [this.#sim.now, this.#counts()];
    const advanceTo = (ms: number): Promise<void> => this.#scope.wait(this.#sim.advance(startMs + ms - this.#sim.now));
    let moves = 0;
    for (const [player, avatar] of this.#avatars.entries()) {
      const [to, dueMs] = [next(player), Math.floor((player * this.#plan.spreadMs) / this.#avatars.length)];
      if (!to) continue;
      if (startMs + dueMs > this.#sim.now) await advanceTo(dueMs);
      move(avatar, to).catch((error: Error) => this.#fail(error));
      moves++;
    }
    await advanceTo(MOVE_MS);
    return { moves, counts: countsBetween(before, this.#counts()) };
  }

  /** Lets what is under way arrive, and counts it. */
  async settle(): Promise<Counts> {
    const before = this.#counts();
    await this.#scope.wait(this.#sim.settle());
    return countsBetween(before, this.#counts());
  }

  /** The subscriptions that a spectator at `at` makes when its view shifts diagonally by half its range. */
  async subscriptionsPerShift(at: Point): Promise<number> {
    const { range } = this.#plan;
    const view = (await this.#scope.wait(this.#join())).view({ ...at, range });
    await this.settle();
    void view.update({ x: at.x + range / 2, y: at.y + range / 2 });
    return (await this.settle()).subscriptions;
  }

  async #populate(): Promise<void> {
    const { starts, items } = this.#plan;
    const worlds: World[] = [];
    while (worlds.length < starts.length) worlds.push(await this.#join());
    const holder = (number: number): World => worlds[number % Math.ceil(worlds.length / PLAYERS_PER_HOLDER)];
    const random = seededRandom(2);
    const anywhere = (): Point => ({ x: random() * SIDE, y: random() * SIDE });
    await Promise.all(Array.from({ length: items }, (_, number) => this.#town.addItem(holder(number), anywhere())));
    const joining = starts.map((start, number) => this.#town.addPlayer(number, worlds[number], holder(number), start));
    this.#avatars.push(...(await Promise.all(joining)));
    await this.settle();
  }

  async #join(): Promise<World> {
    const node = await this.#sim.connect({ broker: Math.floor(this.#random() * this.#plan.brokers) });
    node.on('error', (error) => this.#fail(error));
    return node.join();
  }

  #counts(): Counts {
    const stats = this.#sim.brokers.map((broker) => broker.stats());
    return countsOf(this.#plan.engine, stats, this.#town.shown);
  }

  #fail({ message }: Error): void {
    this.#scope.stop(new EarshotError('node-failed', `A node failed: ${message}`));
  }
}
