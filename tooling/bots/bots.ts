import type { Nodes } from '../nodes.js';
import type { Scope } from '../scope.js';
import type { Ground } from './ground.js';
import { STEP_MS } from './load.js';
import { joinPlayers, meanVisible } from './players.js';

export interface Bots {
  /** Updates that their views have fired so far. */
  readonly updates: number;
  /** How many other objects a bot sees now, on average. */
  meanVisible(): number;
}

/** Players who keep walking until the scope closes. */
export async function startBots(scope: Scope, nodes: Nodes, count: number, ground: Ground): Promise<Bots> {
  const walkers = Array.from({ length: count }, (_, number) => ground.walker(number));
  let updates = 0;
  const players = await joinPlayers(scope, nodes, {
    count,
    range: ground.range,
    poseOf: (number) => walkers[number],
    onView: (view) => view.on('update', () => updates++),
  });
  const timer = setInterval(() => {
    for (const [number, { master }] of players.entries()) master.move(walkers[number].step(ground.stride));
  }, STEP_MS);
  scope.onClose(() => clearInterval(timer));
  return {
    get updates() {
      return updates;
    },
    meanVisible: () => meanVisible(players),
  };
}
