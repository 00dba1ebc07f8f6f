import { EarshotError } from '../../base/errors.js';
import type { Replica, World } from '../../client-sdk/index.js';
import { seededRandom } from '../../testing/random.js';
import { JOIN_BATCH } from '../../tooling/bots/players.js';
import { Walker } from '../../tooling/bots/walker.js';
import type { Nodes } from '../../tooling/nodes.js';
import type { Scope } from '../../tooling/scope.js';
import { TurnScheduler } from '../loads/turn-scheduler.js';
import { MOVE_MS, move, PLAYERS_PER_HOLDER, RANGE, SIDE, SPEED, Town } from './town.js';

export interface Trip {
  readonly ms: number;
  readonly isAnswered: boolean;
}

/** Players on real sockets, each on a random broker. Every tenth holds its own master and those of the next nine. */
export class SocketCrowd {
  readonly town: Town;
  readonly #scope: Scope;
  readonly #nodes: Nodes;
  readonly #worldName: string;
  readonly #random = seededRandom(1);
  readonly #worlds: Promise<World>[] = [];
  readonly #players: { avatar: Replica; walker: Walker }[] = [];

  constructor(scope: Scope, nodes: Nodes, worldName: string, bodyBytes: number) {
    this.town = new Town(RANGE, bodyBytes);
    this.#scope = scope;
    this.#nodes = nodes;
    this.#worldName = worldName;
  }

  async growTo(count: number): Promise<void> {
    const players = this.#players;
    while (players.length < count) {
      const batch = Array.from({ length: Math.min(JOIN_BATCH, count - players.length) }, (_, at) =>
        this.#join(players.length + at),
      );
      players.push(...(await this.#scope.step('players to join', Promise.all(batch))));
    }
  }

  /** A move is made when it is due, whether or not the last was answered. Resolves with every round trip. */
  async wander(seconds: number): Promise<Trip[]> {
    const trips: Promise<Trip>[] = [];
    await new TurnScheduler(this.#players.length, MOVE_MS).until(this.#scope, 1 + seconds, (number) => {
      const { avatar, walker } = this.#players[number];
      trips.push(this.#timed(move(avatar, walker.step(SPEED))));
    });
    return this.#scope.step('the last moves to be confirmed', Promise.all(trips));
  }

  async #timed(call: Promise<unknown>): Promise<Trip> {
    const sentAt = performance.now();
    let isAnswered = true;
    await call.catch(({ code, message }: EarshotError) => {
      isAnswered = false;
      if (code !== 'outcome-unknown') this.#scope.stop(new EarshotError('node-failed', `A move failed: ${message}`));
    });
    return { ms: performance.now() - sentAt, isAnswered };
  }

  async #join(number: number): Promise<{ avatar: Replica; walker: Walker }> {
    this.#worlds[number] = this.#nodes
      .join(Math.floor(this.#random() * 2 ** 30), this.#worldName)
      .then(({ world }) => world);
    const [world, holder] = await Promise.all([
      this.#worlds[number],
      this.#worlds[number - (number % PLAYERS_PER_HOLDER)],
    ]);
    const walker = new Walker(number, SIDE);
    return { avatar: await this.town.addPlayer(number, world, holder, walker), walker };
  }
}
