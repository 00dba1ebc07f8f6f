import { WebSocketServer } from 'ws';
import type { Admin } from '../../broker/admin/open-admin.js';
import type { Master, WorldMap } from '../../client-sdk/index.js';
import type { Ground } from '../../tooling/bots/ground.js';
import type { Nodes } from '../../tooling/nodes.js';
import type { Scope } from '../../tooling/scope.js';

const ID = 'you';
const STEP_MS = 50;
/** How far the player goes in a step, in bots' strides. */
const PACE = 0.8;
const WAY = /^(-?[01]),(-?[01])$/;
/** Of this many bots' starting points, the player takes the nearest to the middle. */
const CANDIDATES = 40;

function startOn(ground: Ground): { x: number; y: number } {
  const spots = Array.from({ length: CANDIDATES }, (_, number) => ground.walker(-1 - number));
  const [x, y] = (['x', 'y'] as const).map((axis) => spots.reduce((sum, spot) => sum + spot[axis], 0) / CANDIDATES);
  const [nearest] = spots.sort((a, b) => Math.hypot(a.x - x, a.y - y) - Math.hypot(b.x - x, b.y - y));
  return { x: nearest.x, y: nearest.y };
}

/** Where a wall is in the way, it veers to slide along it. */
function step(player: Master, map: WorldMap | undefined, heading: number, distance: number): void {
  const ends = [0, 1, -1].map((eighths) => ({
    x: player.x + distance * Math.cos(heading + (eighths * Math.PI) / 4),
    y: player.y + distance * Math.sin(heading + (eighths * Math.PI) / 4),
  }));
  player.move({ heading, ...ends.find((to) => !map || (map.walkable(to.x, to.y) && map.canSee(player, to))) });
}

/** Lets the inspector's visitor steer a player. It is a node like the bots, and joins when the page is first opened. */
export function offerPlayer(scope: Scope, nodes: Nodes, ground: Ground, { port, inspector }: Admin): void {
  const server = new WebSocketServer({ noServer: true, maxPayload: 16 });
  let steered: { by: unknown; heading: number } | undefined;
  let hasJoined = false;
  async function join(): Promise<void> {
    const { world } = await scope.wait(nodes.join(0));
    const player = world.spawn({ id: ID, type: 'visitor', ...startOn(ground) });
    world.view({ follow: player, range: ground.range });
    const timer = setInterval(() => steered && step(player, world.map, steered.heading, PACE * ground.stride), STEP_MS);
    scope.onClose(() => clearInterval(timer));
  }
  inspector.player = ID;
  port.upgrades.set('/inspector/steer', (request, socket, head) =>
    server.handleUpgrade(request, socket, head, (page) => {
      if (!hasJoined) join().catch((error) => scope.stop(error));
      hasJoined = true;
      const letGo = (): void => {
        if (steered?.by === page) steered = undefined;
      };
      page.on('error', letGo).on('close', letGo);
      page.on('message', (message) => {
        const [, dx = 0, dy = 0] = WAY.exec(String(message))?.map(Number) ?? [];
        if (dx === 0 && dy === 0) letGo();
        else steered = { by: page, heading: Math.atan2(dy, dx) };
      });
    }),
  );
}
