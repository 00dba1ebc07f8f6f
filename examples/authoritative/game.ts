// The whole game server. Any number of copies can run at once: Earshot shares the players out among them.
import type { Master, Node } from 'earshot';
import type { Store } from 'earshot/store';
import { FULL_HP, INPUT_MS, type Input, type Objects, type Point, REACH, step } from './rules.js';

const DAMAGE = 25;
const COOLDOWN_MS = 500;
/** Inputs that were held up on the way may come in a burst that is worth this long. */
const BURST_MS = 2000;

function pay(from: Master, to: Master, gold: number): void {
  from.setPrivate({ gold: from.private.gold - gold });
  to.setPrivate({ gold: to.private.gold + gold });
}

export async function runGame(node: Node, store: Store, random = Math.random, lingerMs?: number) {
  const world = await node.join<Objects>('main', { player: false });
  const { map } = world;

  function freeSpot(): Point {
    const { minX, minY, maxX, maxY } = map?.bounds ?? { minX: 0, minY: 0, maxX: 40, maxY: 40 };
    for (;;) {
      const [x, y] = [minX + random() * (maxX - minX), minY + random() * (maxY - minY)];
      if (!map || map.walkable(x, y)) return { x, y };
    }
  }

  const fresh = () => ({ ...freeSpot(), props: { hp: FULL_HP }, private: { gold: 10 } });
  const create = () => ({ type: 'player', ...fresh(), hidden: { walkedUntil: 0, armedAt: 0 } });
  world.ensure('chest', () => ({ type: 'chest', ...fresh(), persist: true }));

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
    // `near` also finds what other servers hold, and `transact` brings it here. Both change, or neither does.
    const victim = world.near(me.x, me.y, REACH).find((it) => it.id !== me.id && (map?.canSee(me, it) ?? true));
    if (!victim) return;
    await world.transact([me.id, victim.id], ([winner, loser]) => {
      if (loser.props.hp > DAMAGE) return loser.set({ hp: loser.props.hp - DAMAGE });
      pay(loser, winner, Math.ceil(loser.private.gold / 2));
      loser.set({ hp: FULL_HP });
      loser.move(freeSpot(), { teleport: true });
    });
  });

  world.handle('player', 'heal', async (me, _args, caller) => {
    if (caller.nodeId !== me.boundTo) return;
    await world.transact([me.id, 'chest'], ([buyer, chest]) => {
      if (buyer.private.gold < 1) return;
      pay(buyer, chest, 1);
      buyer.set({ hp: FULL_HP });
    });
  });

  // The halo is wider than the reach, so that an avatar which runs up is known here by the time that it can be hit.
  await world.host({ store, characters: { create, lingerMs }, halo: 2 * REACH });
  return world;
}
