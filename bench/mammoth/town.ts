// The world of the experiments in section 5 of "Publish/Subscribe Network Designs for Multiplayer Games". The paper gives
// no lengths, so these are ours. The speed follows from its timing: the farthest player reaches point A in about 35 s.

import { EarshotError } from '../../base/errors.js';
import type { Replica, World } from '../../client-sdk/index.js';
import { ENGINE_NAMES, type EngineName } from '../../engines/registry.js';
import { oneOf, optional, parameter, whole } from '../../tooling/parameters.js';

export const SIDE = 1024;
export const RANGE = 100;
/** A player moves this far, once in each MOVE_MS. */
export const SPEED = 28;
export const MOVE_MS = 1000;
export const PLAYERS_PER_HOLDER = 10;

export const ENGINE = optional('name', `${ENGINE_NAMES.join(', ')} (default: all four)`, oneOf(ENGINE_NAMES));
export const BODY = parameter('bytes', "the size of each object's props", whole(0, 10_000), 200);

export function enginesOf(chosen: EngineName | undefined): readonly EngineName[] {
  return chosen ? [chosen] : ENGINE_NAMES;
}

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** Objects whose masters are on a few nodes, and players who move their avatars by calling those. */
export class Town {
  /** `update` events that the players' views have fired. */
  shown = 0;
  readonly #range: number;
  readonly #props: { body: string };

  constructor(range: number, bodyBytes: number) {
    this.#range = range;
    this.#props = { body: 'x'.repeat(bodyBytes) };
  }

  addItem(holder: World, { x, y }: Point): Promise<void> {
    return holder.spawn({ type: 'item', x, y, props: this.#props }).ready;
  }

  /** Gives the player's replica of its own avatar, for `move`. */
  async addPlayer(number: number, world: World, holder: World, { x, y }: Point): Promise<Replica> {
    const id = String(number);
    holder.handle('player', 'move', (master, to: Point) => master.move(to));
    await holder.spawn({ id, type: 'player', x, y, props: this.#props }).ready;
    const view = world.view({ follow: id, range: this.#range });
    view.on('update', () => this.shown++);
    await view.ready;
    const avatar = view.objects.get(id);
    if (!avatar) throw new EarshotError('node-failed', `The view of player ${id} was ready without its own avatar.`);
    return avatar;
  }
}

/** Resolves when the master's node has confirmed the move. */
export function move(avatar: Replica, { x, y }: Point): Promise<unknown> {
  return avatar.call('move', { x, y });
}
