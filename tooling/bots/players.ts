// Connects many players to a cluster, each with an object and a view that follows it.
import type { Master, Node, View } from '../../client-sdk/index.js';
import type { Nodes } from '../nodes.js';
import type { Progress } from '../progress.js';
import type { Scope } from '../scope.js';
import type { Pose } from './walker.js';

export interface Player {
  readonly master: Master;
  readonly view: View;
}

export interface ConnectedPlayer extends Player {
  readonly node: Node;
}

export interface PlayersOptions {
  count: number;
  range: number;
  poseOf(number: number): Pose;
  /** Called before the view's first event. */
  onView?(view: View, number: number): void;
  progress?: Progress;
}

/** More handshakes at once would overflow a listening socket's queue on some systems. */
export const JOIN_BATCH = 50;

/** Connects players, whose ids are their numbers, and waits until each has its object and its view. */
export async function joinPlayers(scope: Scope, nodes: Nodes, options: PlayersOptions): Promise<ConnectedPlayer[]> {
  const { count, range, poseOf, onView, progress } = options;
  async function join(number: number): Promise<ConnectedPlayer> {
    const { node, world } = await nodes.join(number);
    const { x, y, heading } = poseOf(number);
    const master = world.spawn({ id: String(number), type: 'player', x, y, heading });
    const view = world.view({ follow: master, range });
    onView?.(view, number);
    await Promise.all([master.ready, view.ready]);
    return { node, master, view };
  }
  return joinInBatches(scope, 'players to join', count, join, progress);
}

/** Calls `join` for each number below `count`, a batch at a time. `what` completes "waiting for". */
export async function joinInBatches<T>(
  scope: Scope,
  what: string,
  count: number,
  join: (number: number) => Promise<T>,
  progress?: Progress,
): Promise<T[]> {
  const joined: T[] = [];
  while (joined.length < count) {
    const batch = Array.from({ length: Math.min(JOIN_BATCH, count - joined.length) }, (_, at) =>
      join(joined.length + at),
    );
    joined.push(...(await scope.step(what, Promise.all(batch))));
    progress?.('connecting', joined.length, count);
  }
  return joined;
}

/** How many other objects a player sees now, on average. */
export function meanVisible(players: readonly Player[]): number {
  return players.reduce((sum, { view }) => sum + Math.max(0, view.objects.size - 1), 0) / players.length;
}
