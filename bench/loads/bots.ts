import type { Nodes } from '../nodes.js';
import type { Scope } from '../scope.js';
import { RANGE, STEP_MS, worldSide } from './load.js';
import { joinPlayers } from './players.js';
import { Walker } from './walker.js';

export interface Bots {
  /** They keep to the square from the origin to (side, side). */
  readonly side: number;
  /** Updates that their views have fired so far. */
  readonly updates: number;
  /** How many other objects a bot sees now, on average. */
  meanVisible(): number;
}

/** Players of the `walk` load who keep walking until the scope closes. */
export async function startBots(scope: Scope, nodes: Nodes, count: number): Promise<Bots> {
  const side = Math.ceil(worldSide('walk', count));
  const walkers = Array.from({ length: count }, (_, number) => new Walker(number, side));
  let updates = 0;
  const players = await joinPlayers(scope, nodes, {
    count,
    range: RANGE,
    poseOf: (number) => walkers[number],
    onView: (view) => view.on('update', () => updates++),
  });
  const timer = setInterval(() => {
    for (const [number, { master }] of players.entries()) master.move(walkers[number].step(1));
  }, STEP_MS);
  scope.onClose(() => clearInterval(timer));
  return {
    side,
    get updates() {
      return updates;
    },
    meanVisible: () => players.reduce((sum, { view }) => sum + Math.max(0, view.objects.size - 1), 0) / count,
  };
}
