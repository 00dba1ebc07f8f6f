// The whole game server. Any number of copies can run at once: Earshot shares the players out among them.
import type { Node, World } from 'earshot';
import { avatarOf, FULL_HP, INPUT_MS, type Input, type Objects, type Point, REACH, step } from './rules.js';

const DAMAGE = 25;
const COOLDOWN_MS = 500;
/** Inputs that were held up on the way may come in a burst that is worth this long. */
const BURST_MS = 2000;

export async function runGame(node: Node, random: () => number = Math.random): Promise<World<Objects>> {
  const world = await node.join<Objects>('main', { player: false });
  const { map } = world;

  function freeSpot(): Point {
    const { minX, minY, maxX, maxY } = map?.bounds ?? { minX: 0, minY: 0, maxX: 40, maxY: 40 };
    for (;;) {
      const [x, y] = [minX + random() * (maxX - minX), minY + random() * (maxY - minY)];
      if (!map || map.walkable(x, y)) return { x, y };
    }
  }

  // This fires on one server for each player. All that the game knows of a player is in its avatar, so it can move.
  world.on('join', ({ nodeId }) => {
    world.spawn({
      id: avatarOf(nodeId),
      type: 'player',
      ...freeSpot(),
      boundTo: nodeId,
      survive: true,
      props: { hp: FULL_HP },
      private: { gold: 10 },
      hidden: { walkedUntil: 0, armedAt: 0 },
    });
  });

  world.handle('player', 'input', (me, input: Input, caller) => {
    // Sending faster buys no speed: each stride uses up its share of the time.
    const walkedUntil = Math.max(me.hidden.walkedUntil, world.now() - BURST_MS) + INPUT_MS;
    if (caller.nodeId !== me.boundTo || walkedUntil > world.now() + INPUT_MS) return;
    me.setHidden({ walkedUntil });
    me.move({ ...step(map, me, input), heading: Math.atan2(input.dy, input.dx) });
  });

  world.handle('player', 'attack', async (me, _args, caller) => {
    if (caller.nodeId !== me.boundTo || world.now() < me.hidden.armedAt) return;
    me.setHidden({ armedAt: world.now() + COOLDOWN_MS });
    world.broadcast('swing', me, { id: me.id });
    // `near` also finds avatars that other servers hold, and `call` runs wherever they are.
    const victim = world
      .near(me.x, me.y, REACH)
      .find((other) => other.id !== me.id && (map?.canSee(me, other) ?? true));
    const loot = await victim?.call<number>('hit').catch(() => 0);
    if (loot) me.setPrivate({ gold: me.private.gold + loot });
  });

  // Players must not call this one. With `auth` on, their tokens grant only `player.input` and `player.attack`.
  world.handle('player', 'hit', (me) => {
    me.set({ hp: me.props.hp - DAMAGE });
    if (me.props.hp > 0) return 0;
    const loot = Math.ceil(me.private.gold / 2);
    me.setPrivate({ gold: me.private.gold - loot });
    me.set({ hp: FULL_HP });
    me.move(freeSpot(), { teleport: true });
    return loot;
  });

  world.every(1000, () => {
    for (const me of world.masters.values()) me.set({ hp: Math.min(FULL_HP, me.props.hp + 2) });
  });

  // The halo is wider than the reach, so that an avatar which runs up is known here by the time that it can be hit.
  await world.host({ halo: 2 * REACH });
  return world;
}
